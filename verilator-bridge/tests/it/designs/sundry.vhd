-- Has a port of each kind. A data read gives the last byte written, and a status read what the inputs make.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use work.sundry_types.all;

entity Sundry is
  generic (
    Lines : positive;
    Mask : unsigned(7 downto 0) := x"00";
    Temper : mood := calm;
    Lag : time := 1 ms);
  port (
    Clk : in bit;
    Awake : in boolean;
    Control : in bit_vector(0 to 2);
    Data : inout unsigned(1 to Lines);
    Strap : in signed(3 downto 0);
    Preset : in std_ulogic := '1';
    Column : in column_number;
    Code : buffer natural range 0 to 255;
    Com : out std_ulogic_vector(7 downto 0);
    Seg : out std_logic_vector(4 downto 0);
    Unused : in real);
end entity;

architecture behaviour of Sundry is
  signal kept, answer : unsigned(7 downto 0);
  signal common : unsigned(7 downto 0) := x"01";
  signal was_reset : std_logic := '0';
begin
  kept <= Data xor Mask when Control(2)'event and Control(2) = '0' and Control(1) = '0';
  answer <= kept when Control(0) = '1' else
    was_reset & Preset & to_unsigned(mood'pos(Temper), 2) & unsigned(Strap);
  Data <= answer after Lag when Control(1 to 2) = "11" else (others => 'Z');

  process (Clk)
  begin
    if Clk = '1' then
      Code <= 65 + Column;
      common <= rotate_left(common, 1);
      if not Awake then
        was_reset <= '1';
      end if;
    end if;
  end process;
  Com <= std_ulogic_vector(common);
  Seg <= "1X00" & common(0);
end architecture;
