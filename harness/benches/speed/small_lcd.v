// Just enough of a controller for the benchmark's bus work: DDRAM, the address counter and a busy flag.
module small_lcd #(parameter HZ = 270_000) (input clk, rs, rw, e, inout [7:0] db);
  localparam CLOCKS = HZ / 27_000;
  reg [7:0] ddram[0:127];
  reg [6:0] ac = 0;
  reg asked = 0, done = 0;
  integer count = 0;

  assign db = e && rw ? rs ? ddram[ac] : {asked != done, ac} : 8'bz;

  always @(negedge e)
    if (!rw) begin
      asked <= !asked;
      if (rs) ddram[ac] <= db;
      ac <= rs ? ac + 7'd1 : db[7] ? db[6:0] : ac;
    end

  always @(posedge clk)
    if (asked == done) count <= 0;
    else if (count == CLOCKS - 1) done <= asked;
    else count <= count + 1;
endmodule
