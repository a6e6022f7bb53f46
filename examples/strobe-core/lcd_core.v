// An HD44780-compatible core for an FPGA: a processor writes to it, and a video generator reads the
// character at each row and column from it. It has eight data lines and no 4-bit mode.
module lcd_core #(
    parameter CLK_HZ = 50_000_000
) (
    input  wire       clk,
    input  wire       rst_n,       // synchronous

    // The processor's side. wr and rd are high for one clock.
    input  wire       cs,
    input  wire       wr,
    input  wire       rd,
    input  wire       rs,          // 0: instruction or status; 1: data
    input  wire [7:0] wdata,
    output wire [7:0] rdata,

    // The video side. Each output follows its inputs by one clock.
    input  wire       vid_row,
    input  wire [5:0] vid_col,     // 0 to 39
    output wire [7:0] vid_code,
    output reg        vid_on,
    input  wire [5:0] glyph_addr,  // {code[2:0], dot row}, for codes 00 to 0F
    output reg  [4:0] glyph_dots
);

    localparam TICKS_PER_US = CLK_HZ / 1_000_000;
    localparam BOOT_TICKS   = 10_000 * TICKS_PER_US;
    localparam LONG_TICKS   = 1_520 * TICKS_PER_US;
    localparam SHORT_TICKS  = 37 * TICKS_PER_US;
    localparam TIMER_BITS   = $clog2(BOOT_TICKS + 1);

    reg [7:0] ddram [0:127];  // indexed by the address as it is
    reg [7:0] cgram [0:63];

    reg [6:0] ac;
    reg       in_cgram;
    reg       increment;
    reg       shift_on_write;
    reg       two_lines;
    reg       display_on;
    reg [6:0] offset;         // how many cells the display has moved to the left
    reg [7:0] wipe;           // the next byte to clear; bit 7 is set when all are
    reg [TIMER_BITS-1:0] timer;

    wire busy        = timer != 0;
    wire instruction = cs && wr && !rs && !busy;
    wire data_write  = cs && wr && rs && !busy;
    wire data_read   = cs && rd && rs && !busy;

    wire [6:0] line_length = two_lines ? 7'd40 : 7'd80;
    wire [6:0] last_cell   = two_lines ? 7'h67 : 7'h4f;

    function [6:0] stepped(input up);
        if (in_cgram) stepped = (up ? ac + 7'd1 : ac - 7'd1) & 7'h3f;
        else if (up && two_lines && ac == 7'h27) stepped = 7'h40;
        else if (!up && two_lines && ac == 7'h40) stepped = 7'h27;
        else if (up) stepped = ac == last_cell ? 7'd0 : ac + 7'd1;
        else stepped = ac == 7'd0 ? last_cell : ac - 7'd1;
    endfunction

    function [6:0] shifted(input left);
        if (left) shifted = offset >= line_length - 7'd1 ? 7'd0 : offset + 7'd1;
        else shifted = offset == 7'd0 ? line_length - 7'd1 : offset - 7'd1;
    endfunction

    always @(posedge clk) begin
        if (busy) timer <= timer - 1'b1;
        if (!wipe[7]) wipe <= wipe + 8'd1;

        if (!rst_n) begin
            {in_cgram, ac, offset} <= 15'd0;
            {increment, shift_on_write} <= 2'b10;
            {two_lines, display_on} <= 2'b00;
            {wipe, timer} <= {8'd0, BOOT_TICKS[TIMER_BITS-1:0]};
        end else if (data_write || data_read) begin
            timer <= SHORT_TICKS[TIMER_BITS-1:0];
            ac    <= stepped(increment);
            if (shift_on_write && data_write && !in_cgram) offset <= shifted(increment);
        end else if (instruction) begin
            timer <= wdata[7:2] == 6'd0 ? LONG_TICKS[TIMER_BITS-1:0] : SHORT_TICKS[TIMER_BITS-1:0];
            casez (wdata)
                8'b1???_????: {in_cgram, ac} <= {1'b0, wdata[6:0]};
                8'b01??_????: {in_cgram, ac} <= {2'b10, wdata[5:0]};
                8'b001?_????: two_lines <= wdata[3];
                8'b0001_1???: offset <= shifted(!wdata[2]);
                8'b0001_0???: ac <= stepped(wdata[2]);
                8'b0000_1???: display_on <= wdata[2];
                8'b0000_01??: {increment, shift_on_write} <= wdata[1:0];
                8'b0000_001?: {in_cgram, offset, ac} <= 15'd0;
                8'b0000_0001: begin
                    in_cgram  <= 1'b0;
                    ac        <= 7'd0;
                    offset    <= 7'd0;
                    increment <= 1'b1;
                    wipe      <= 8'd0;
                end
                default: ;
            endcase
        end
    end

    // Each RAM has one port for the processor and one for the video, as block RAM does.
    reg [7:0] ddram_out, cgram_out;

    always @(posedge clk) begin
        if (!wipe[7]) ddram[wipe[6:0]] <= " ";
        else if (data_write && !in_cgram) ddram[ac] <= wdata;
        if (data_write && in_cgram) cgram[ac[5:0]] <= wdata;
        ddram_out <= ddram[ac];
        cgram_out <= cgram[ac[5:0]];
    end

    assign rdata = !rs ? {busy, ac} : in_cgram ? cgram_out : ddram_out;

    wire [6:0] moved_col = {1'b0, vid_col} + offset;
    wire [6:0] position  = moved_col >= line_length ? moved_col - line_length : moved_col;
    wire [6:0] vid_addr  = position + (vid_row ? 7'h40 : 7'h00);

    reg [7:0] vid_byte;
    reg       vid_blank;

    always @(posedge clk) begin
        vid_byte   <= ddram[vid_addr];
        vid_blank  <= vid_row && !two_lines;
        vid_on     <= display_on;
        glyph_dots <= cgram[glyph_addr][4:0];
    end

    assign vid_code = vid_blank ? " " : vid_byte;

endmodule
