// A store behind a strobe bus, with its pins spread over vectors of every kind. An instruction sets the address, and
// a data transfer steps it. FAULT 1 ignores the select, 2 the write strobe, and 3 takes the data a clock late.
module adaptable #(
  parameter int FAULT = 0
) (
  input  logic [0:7]  control,  // clock, reset_n, select_n, write, read, rs, and two that must be 1 and 0
  inout  wire  [16:1] pads,     // the data lines in [12:5], and a row in [2:1]
  input  logic [7:4]  column,
  input  logic        spare,
  output logic [3:0]  code_high,
  output logic [3:0]  code_low_n,
  output logic        dark
);
  wire clk = control[0], rst_n = control[1], rs = control[5];
  wire selected = FAULT == 1 || !control[2];
  wire write = selected && control[6:7] == 2'b10 && (FAULT == 2 ? !control[4] : control[3]);
  wire read = selected && control[4];

  typedef struct packed {
    logic signed [7:0] ac;
    logic              was_write;
  } state_t;
  state_t state;
  logic [7:0] answer, code;
  logic answers;

  for (genvar i = 0; i < 2; i++) begin : bank
    localparam bit Stores = i == 1;
    cells u_cells (.clk, .write(Stores && (FAULT == 3 ? state.was_write : write && rs)), .ac(state.ac[6:0]), .data(pads[12:5]));
  end

  always_ff @(posedge clk) begin
    state.was_write <= write && rs;
    if (!rst_n) state.ac <= 0;
    else if (write && !rs) state.ac <= pads[12:5];
    else if ((write || read) && rs) state.ac <= state.ac + 1;
    answers <= read;
    answer  <= rs ? bank[1].u_cells.text[state.ac[6]][state.ac[3:0]][7:0] : {1'b0, state.ac[6:0]};
    code    <= bank[1].u_cells.text[pads[1]][column][7:0];
  end

  assign pads[12:5] = answers ? answer : 'z;
  assign {code_high, code_low_n} = code ^ 8'h0F;
  assign dark = spare || pads[16];
endmodule

/* verilator lint_off DECLFILENAME */
module cells (
  input logic       clk,
  input logic       write,
  input logic [6:0] ac,
  input logic [7:0] data
);
  logic [11:0] text[2][15:0];
  logic signed [4:0] glyphs[40:1];

  initial for (int i = 0; i < 32; i++) text[i/16][i%16] = 12'hF20;
  initial for (int i = 1; i <= 40; i++) glyphs[i] = 5'(-i);
  always @(posedge clk) if (write) text[ac[6]][ac[3:0]] <= {4'hF, data};
endmodule
