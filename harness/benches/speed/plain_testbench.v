// bare.cpp as a testbench for small_lcd.v. It checks nothing, and prints the simulated nanoseconds.
`timescale 1ns / 1ps
module plain_testbench #(parameter HZ = 270_000, ROUNDS = 1);
  reg clk = 0, rs = 0, rw = 1, e = 0;
  reg [7:0] driven = 8'bz, seen;
  wire [7:0] db = driven;
  small_lcd #(HZ) lcd (clk, rs, rw, e, db);

  always #(5.0e8 / HZ) clk = !clk;

  task strobe(input is_data, is_read, input [7:0] data);
    begin
      {rs, rw, driven} = {is_data, is_read, data};
      #250 e = 1;
      #750 seen = db;
      e = 0;
      #500 {rs, rw, driven} = {2'b01, 8'bz};
    end
  endtask

  task poll_and_write(input is_data, input [7:0] data);
    begin
      #15500 strobe(0, 1, 8'bz);
      while (seen[7]) #2500 strobe(0, 1, 8'bz);
      #2200 strobe(is_data, 0, data);
    end
  endtask

  integer code;
  initial begin
    #50_000_000 poll_and_write(0, 8'h0c);
    repeat (ROUNDS) begin
      poll_and_write(0, 8'h80);
      for (code = 48; code < 48 + 39; code = code + 1) poll_and_write(1, code[7:0]);
    end
    $display("%0d", $time);
    $finish(0);
  end
endmodule
