-- Goes wrong in the way that the byte written chooses. It needs VHDL-2008.
library ieee;
use ieee.std_logic_1164.all;

entity wayward is
  port (rs, rw, e : in std_logic; db : inout std_logic_vector(7 downto 0));
end entity;

architecture behaviour of wayward is
  signal drives, loops, ring : std_logic := '0';
begin
  db <= x"A5" when drives or (e and rw) else (others => 'Z');
  ring <= not ring when loops;

  process (e)
    variable count : natural range 0 to 1 := 0;
  begin
    if falling_edge(e) and rw = '0' then
      case db is
        when x"01" => std.env.finish;
        when x"02" => assert false report "it is too much" severity failure;
        when x"03" => loop count := 1 - count; end loop;
        when x"04" => loops <= '1';
        when x"05" => drives <= '1';
        when x"06" => count := count + 2;
        when others => null;
      end case;
    end if;
  end process;
end architecture;
