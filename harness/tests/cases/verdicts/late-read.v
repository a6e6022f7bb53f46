// The example controller, with read data that is wrong for a while after E rises.
module late_read #(parameter WRONG_CLOCKS = 0) (
    input sysclk, reset, rs, rw, e, input [7:0] d_in, output [7:0] d_out, output d_oe);
  wire [7:0] data;
  reg [7:0] clocks = 0;
  always @(posedge sysclk) clocks <= e ? clocks + {7'd0, clocks != 8'hFF} : 8'd0;
  assign d_out = clocks < WRONG_CLOCKS ? ~data : data;
  charlcd #(.CLK_HZ(100_000_000)) inner (.sysclk(sysclk), .reset(reset), .lcd_rs(rs), .lcd_rnw(rw), .lcd_en(e),
      .lcd_d_in(d_in), .lcd_d_out(data), .lcd_d_oe(d_oe));
endmodule
