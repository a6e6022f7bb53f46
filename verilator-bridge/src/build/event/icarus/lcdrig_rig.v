// Makes the clock, and obeys lcdrig's commands. sim/piped/protocol.rs defines those, and links.rs the ports.
`timescale 1fs / 1fs
`begin_keywords "1800-2012"
module lcdrig_rig #(
    parameter [63:0] half_ns = 0,
    parameter half_part = 0,
    parameter half_scale = 0,
    parameter [63:0] beat_ns = 1,
    parameter input_bits = 16,
    parameter scan_bits = 20,
    parameter memory_bits = 8,
    parameter [input_bits-1:0] first_inputs = 0
) (
    output reg                    clock = 0,
    output wire [            6:0] controls,
    output wire [            7:0] levels,
    output wire [            7:0] drive,
    output reg  [ input_bits-1:0] inputs = first_inputs,
    input  wire [            2:0] lines,
    input  wire [            7:0] data,
    // `data` against a pull-down: x where only a pull-up holds a line.
    input  wire [            7:0] pulled_down,
    input  wire [            7:0] enables,
    input  wire [            8:0] shown,
    input  wire [  scan_bits-1:0] scan,
    // The top fills `memory` whenever `wants_memory` changes.
    output reg                    wants_memory = 0,
    input  wire [memory_bits-1:0] memory
);
  localparam [63:0] Ns = 1_000_000;
  localparam [2:0] Set = 0, Report = 1, Follow = 2, Watch = 3, Put = 4, Memory = 5;

  reg [23:0] held = 24'h00ff02;
  wire [7:0] forced = held[23:16];
  wire must_not_drive = held[7];
  assign controls = held[6:0];
  assign levels   = held[15:8];

  wire [7:0] driven;
  genvar line;
  generate
    for (line = 0; line < 8; line = line + 1) begin : g_line
      wire level = data[line];
      wire is_held = level !== 1'bz && (pulled_down[line] !== 1'bx || level === 1'bx);
      assign drive[line]  = forced[line] ? levels[line] : 1'bz;
      assign driven[line] = enables[line] & (forced[line] ? level !== levels[line] : is_held);
    end

    if (half_part != 0) begin : g_uneven_clock
      integer carried = 0;
      initial
        forever begin
          carried = carried + half_part;
          if (carried < half_scale) #(half_ns * Ns) clock = ~clock;
          else begin
            carried = carried - half_scale;
            #(half_ns * Ns + Ns) clock = ~clock;
          end
        end
    end else if (half_ns != 0) begin : g_even_clock
      initial forever #(half_ns * Ns) clock = ~clock;
    end
  endgenerate

  integer commands, replies, beats;
  wire [18:0] bus = {lines, driven, data};
  reg [18:0] reported;

  task report(input [7:0] tag);
    begin
      reported = bus;
      $fwrite(replies, "%s %0d %b%b\n", tag, $time, shown, tag == "D" ? {controls[2:0], bus[15:0]} : bus);
      $fflush;
    end
  endtask

  wire is_out_of_turn = must_not_drive && driven !== 0;
  initial
    forever begin
      wait (is_out_of_turn);
      #1 if (is_out_of_turn) report("D");
      if (is_out_of_turn) $finish(0);
    end

  reg is_watching = 0;
  initial
    forever begin
      wait (is_watching);
      $fstrobe(replies, "S %0d %b", $time, scan);
      @(scan or is_watching);
    end

  initial begin
    beats = $fopen("/dev/fd/102", "w");
    forever begin
      $fwrite(beats, ".");
      $fflush(beats);
      #(beat_ns * Ns);
    end
  end

  reg [95:0] command;
  initial begin
    commands = $fopen("/dev/fd/100", "rb");
    replies  = $fopen("/dev/fd/101", "w");
    while ($fread(command, commands) == 12) begin
      case (command[26:24])
        Set: #({command[95:64], command[61:32]}) held = command[23:0];
        Report: #({command[95:64], command[61:32]}) report("B");
        Follow: begin
          fork : following
            #({command[95:64], command[61:32]}) disable following;
            wait (bus !== reported) disable following;
          join
          #1 report("B");
        end
        Watch: #({command[95:64], command[61:32]}) is_watching = command[0];
        Put: #({command[95:64], command[61:32]}) inputs[8*command[23:8]+:8] = command[7:0];
        Memory: begin
          #({command[95:64], command[61:32]}) wants_memory = ~wants_memory;
          $fstrobe(replies, "M %0d %b", $time, memory);
        end
        default: ;
      endcase
    end
    $finish(0);
  end

  final $display("lcdrig: Time: %0d", $time);
endmodule
`end_keywords
