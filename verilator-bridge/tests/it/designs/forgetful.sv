// Has no reset, and stirs every clock and every write into its state, so any difference in its past shows in a read.
// It adds a line to the file `log` in its tenth millisecond, and instruction FF ends it.
module forgetful (
  input  logic       clk,
  input  logic       rs,
  input  logic       rw,
  input  logic       e,
  inout  wire  [7:0] db,
  input  logic [4:0] place,
  output logic [7:0] code
);
  logic [30:0] stirred;
  logic [7:0] written;
  int clocks = 0, file;

  always @(negedge e) begin
    if (!rw) written <= written * 8'd3 + db + 8'($urandom);
    if (!rw && !rs && db == 8'hFF) $finish;
  end

  always @(posedge clk) begin
    clocks  <= clocks + 1;
    stirred <= {stirred[29:0], stirred[30] ^ stirred[27] ^ place[0]};
    if (clocks == 80_000) begin
      $display("awake");
      file = $fopen("log", "a");
      $fdisplay(file, "start-up");
      $fclose(file);
    end
  end

  assign code = stirred[7:0];
  // A poll times out if `stirred` is odd at 16 ms.
  logic stuck = 0;
  always @(posedge clk) if (clocks == 128_000) stuck <= stirred[0];
  assign db = e && rw ? (rs ? stirred[7:0] ^ written : {stuck, clocks[6:0]}) : 8'bz;
endmodule
