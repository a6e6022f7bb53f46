-- small_lcd.v in VHDL.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity small_lcd is
  generic (hz : positive := 270_000);
  port (clk, rs, rw, e : in std_logic; db : inout std_logic_vector(7 downto 0));
end entity;

architecture rtl of small_lcd is
  type bytes is array (0 to 127) of std_logic_vector(7 downto 0);
  signal ddram : bytes;
  signal ac : unsigned(6 downto 0) := (others => '0');
  signal asked, done : std_logic := '0';
  signal count : natural := 0;
begin
  db <= (others => 'Z') when e = '0' or rw = '0' else
    ddram(to_integer(ac)) when rs = '1' else
    (asked xor done) & std_logic_vector(ac);

  process (e)
  begin
    if falling_edge(e) and rw = '0' then
      asked <= not asked;
      if rs = '1' then
        ddram(to_integer(ac)) <= db;
        ac <= ac + 1;
      elsif db(7) = '1' then
        ac <= unsigned(db(6 downto 0));
      end if;
    end if;
  end process;

  process (clk)
  begin
    if rising_edge(clk) then
      if asked = done then
        count <= 0;
      elsif count = hz / 27_000 - 1 then
        done <= asked;
      else
        count <= count + 1;
      end if;
    end if;
  end process;
end architecture;
