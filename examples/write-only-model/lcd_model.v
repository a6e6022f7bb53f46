// A display for a testbench: it listens to the bus at either width, never drives it, and keeps what it is
// sent in arrays. It always has two lines, is never busy, and does not shift the display.
/* verilator lint_off BLKSEQ */
/* verilator lint_off UNUSEDSIGNAL */
module lcd_model (
    input wire       rs,
    input wire       rw,
    input wire       e,
    input wire [7:0] db
);

    reg [7:0] ddram [0:79];  // line 2 starts at index 40
    reg [7:0] cgram [0:63];
    reg [6:0] ac = 7'd0;

    reg       in_cgram  = 1'b0;
    reg       increment = 1'b1;
    reg       four_bit  = 1'b0;
    reg       have_high = 1'b0;
    reg [3:0] high;

    task blank;
        integer index;
        for (index = 0; index < 80; index = index + 1) ddram[index] = " ";
    endtask

    task step(input up);
        if (in_cgram) ac = (up ? ac + 7'd1 : ac - 7'd1) & 7'h3f;
        else if (up) ac = ac == 7'h27 ? 7'h40 : ac == 7'h67 ? 7'h00 : ac + 7'd1;
        else ac = ac == 7'h40 ? 7'h27 : ac == 7'h00 ? 7'h67 : ac - 7'd1;
    endtask

    task store(input [7:0] data);
        begin
            if (in_cgram) cgram[ac[5:0]] = data;
            else if (ac[5:0] < 6'd40) ddram[ac[6] ? ac - 7'd24 : ac] = data;
            step(increment);
        end
    endtask

    task execute(input [7:0] code);
        casez (code)
            8'b1???_????: {in_cgram, ac} = {1'b0, code[6:0]};
            8'b01??_????: {in_cgram, ac} = {2'b10, code[5:0]};
            8'b001?_????: four_bit = !code[4];
            8'b0001_0???: step(code[2]);
            8'b0000_01??: increment = code[1];
            8'b0000_001?: {in_cgram, ac} = 8'h00;
            8'b0000_0001: begin
                blank;
                in_cgram = 1'b0;
                ac = 7'd0;
                increment = 1'b1;
            end
            default: ;  // display control and display shift change only the picture
        endcase
    endtask

    task take(input [7:0] value);
        if (rs) store(value);
        else execute(value);
    endtask

    initial blank;

    always @(negedge e) begin
        if (!rw) begin
            if (!four_bit) take(db);
            else if (!have_high) {have_high, high} = {1'b1, db[7:4]};
            else begin
                have_high = 1'b0;
                take({high, db[7:4]});
            end
        end
    end

endmodule
