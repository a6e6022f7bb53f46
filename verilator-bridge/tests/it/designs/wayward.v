// Goes wrong in the way that the byte written chooses.
module wayward (input rs, rw, e, inout [7:0] db);
  reg drives = 0, loops = 0, ring = 0, count = 0;
  reg [7:0] table_of_one[0:0];
  pullup pull[7:0] (db);
  assign db = drives || e && rw ? 8'ha5 : 8'bz;
  always @(ring or loops) if (loops) ring <= !ring;

  always @(negedge e)
    if (!rw)
      case (db)
        1: $finish;
        2: $error("it is too much");
        3: while (!rs) count = !count;
        4: loops <= 1;
        5: drives <= 1;
        6: $readmemh("absent.hex", table_of_one);
        default: ;
      endcase
endmodule
