-- bare.cpp as a testbench for small_lcd.vhd. It checks nothing, and prints the simulated nanoseconds.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use std.textio.all;

entity plain_testbench is
  generic (hz : positive := 270_000; rounds : natural := 1);
end entity;

architecture behaviour of plain_testbench is
  subtype byte is std_logic_vector(7 downto 0);
  constant released : byte := (others => 'Z');
  constant half_period : time := 500 ms / hz;
  signal clk, rs, e : std_logic := '0';
  signal rw : std_logic := '1';
  signal db : byte := released;
  signal is_done : boolean := false;
begin
  lcd : entity work.small_lcd generic map (hz) port map (clk, rs, rw, e, db);
  clk <= not clk after half_period when not is_done;

  process
    variable seen : byte;

    procedure strobe (is_data, is_read : std_logic; data : byte) is
    begin
      rs <= is_data;
      rw <= is_read;
      db <= data;
      wait for 250 ns;
      e <= '1';
      wait for 750 ns;
      seen := db;
      e <= '0';
      wait for 500 ns;
      rs <= '0';
      rw <= '1';
      db <= released;
    end procedure;

    procedure poll_and_write (is_data : std_logic; data : natural) is
    begin
      wait for 15500 ns;
      strobe('0', '1', released);
      while seen(7) = '1' loop
        wait for 2500 ns;
        strobe('0', '1', released);
      end loop;
      wait for 2200 ns;
      strobe(is_data, '0', std_logic_vector(to_unsigned(data, 8)));
    end procedure;
  begin
    wait for 50 ms;
    poll_and_write('0', 16#0C#);
    for round in 1 to rounds loop
      poll_and_write('0', 16#80#);
      for code in 48 to 48 + 38 loop
        poll_and_write('1', code);
      end loop;
    end loop;
    write(output, integer'image(now / 1 ns) & LF);
    is_done <= true;
    wait;
  end process;
end architecture;
