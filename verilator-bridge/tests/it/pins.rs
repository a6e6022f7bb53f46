//! Pins as people have them, strobe buses, cell ports and arrays.

use lcdrig_bus::{Access, Feature, Observation, Op, Width};
use lcdrig_verilator::{Controller, Error};
use rstest::rstest;
use tempfile::TempDir;

use crate::{folder, open, read};

const DESCRIPTION: &str = r#"
top = "adaptable"
sources = ["adaptable.sv"]
enforce = true
parameters = { FAULT = 0 }
clock = { port = "control[0]", hz = "50MHz" }
reset = { port = "!control[1]" }
inputs = { "control[6]" = 1 }
supports = { widths = [8], cgram = false, home = true }
waive = { "shift/*" = "not yet", "clear/all" = "later" }

[pins]
rs = "control[5]"
cs = "!control[2]"
wr = "control[3]"
rd = "control[4]"
db = ["pads[12:9]", "pads[8]", "pads[7:5]"]
read_latency = 1

[screen]
module = "16x2"
row = "pads[2:1]"
column = "column[7:4]"
code = ["code_high", "!code_low_n"]
on = "!dark"
latency = 1

[memory]
ddram = "bank[1].u_cells.text"
cgram = "bank[1].u_cells.glyphs"
ac = "state.ac"
"#;

const VERILATOR: &str = "";
const ICARUS: &str = "simulator = 'icarus'\n";

fn adaptable(changes: &[(&str, &str)]) -> TempDir {
    let change = |text: String, &(old, new): &(&str, &str)| {
        assert!(text.contains(old), "{old}");
        text.replacen(old, new, 1)
    };
    let description = changes.iter().fold(DESCRIPTION.to_owned(), change);
    folder(&[("dut.toml", &description), ("adaptable.sv", include_str!("designs/adaptable.sv"))])
}

/// Writes "Hi" at the start of line 1 and "!" at the end of line 2.
fn greet(controller: &mut Controller) {
    use Access::{Instruction, Write};
    let ops = [Instruction(0x80), Write(b'H'), Write(b'i'), Instruction(0xCF), Write(b'!'), Instruction(0x81)];
    controller.execute(&ops.map(Op::Transfer), &mut Vec::new()).unwrap();
}

fn greeting() -> [Vec<Option<u8>>; 2] {
    [b"Hi              ", b"               !"].map(|row| row.map(Some).into_iter().chain([None]).collect())
}

fn ddram_rows(controller: &mut Controller) -> [Vec<Option<u8>>; 2] {
    let ddram = controller.state().unwrap().ddram;
    [0x00, 0x40].map(|start| ddram[start..][..17].to_vec())
}

#[rstest]
#[case::fast("50MHz", VERILATOR)]
#[case::slower_than_a_transfer("100kHz", VERILATOR)]
#[case::fast_on_icarus("48MHz", ICARUS)]
#[case::slow_on_icarus("100kHz", ICARUS)]
fn a_strobe_bus_on_bits_of_vectors_is_written_read_and_seen(#[case] clock: &str, #[case] simulator: &str) {
    let ac = if simulator == ICARUS { "state[8:1]" } else { "state.ac" };
    let folder = adaptable(&[("50MHz", clock), ("top =", &format!("{simulator}top =")), ("state.ac", ac)]);
    let mut controller = open(&folder).unwrap();
    greet(&mut controller);
    assert_eq!((read(&mut controller, Access::Read), read(&mut controller, Access::Status)), (b'i', 0x02));

    assert_eq!(ddram_rows(&mut controller), greeting());
    let state = controller.state().unwrap();
    assert_eq!(state.cells.map(|line| line[..17].to_vec()), greeting());
    assert_eq!((state.on, state.address, state.packed), (Some(true), Some(0x02), false));
    assert_eq!([0, 1, 39, 40].map(|index| state.cgram[index]), [Some(0x1F), Some(0x1E), Some(0x18), None]);
}

#[test]
fn the_description_says_how_to_judge() {
    let folder = adaptable(&[]);
    let controller = open(&folder).unwrap();
    let description = controller.description();
    let unsupported: Vec<_> = description.unsupported().iter().collect();
    assert_eq!(unsupported, [Feature::FourBit, Feature::Cgram, Feature::EdgeTiming]);
    assert!(description.reads() && description.enforce());
    assert_eq!(description.waivers()[0], ("shift/*".to_owned(), "not yet".to_owned()));
    assert_eq!(controller.tied_inputs(), ["spare"]);

    let mut held_in_reset = controller.with_reset_inverted();
    greet(&mut held_in_reset);
    assert_eq!(read(&mut held_in_reset, Access::Status), 0x00);
}

#[rstest]
fn a_design_that_is_careless_with_the_strobe_is_found_out(#[values(1, 2, 3)] fault: u8) {
    let folder = adaptable(&[("FAULT = 0", &format!("FAULT = {fault}"))]);
    let mut controller = open(&folder).unwrap();
    greet(&mut controller);
    assert_ne!(ddram_rows(&mut controller), greeting());
}

#[rstest]
fn a_write_only_model_on_four_lines_shows_its_arrays(#[values(VERILATOR, ICARUS)] simulator: &str) {
    let design = "module model(input rs, input e_n, input [0:3] d, input [4:0] place, output [7:0] code);
          reg [7:0] ram [1:40]; reg [3:0] high; reg second = 0; integer ac = 0;
          always @(posedge e_n) begin
            if (second && rs) begin ram[ac + 1] = {high, d}; ac = ac + 1; end
            high = d; second = !second;
          end
          assign code = ram[place + 1];
        endmodule";
    let description = "top = 'model'\nsources = ['model.v']\npins = { rs = 'rs', e = '!e_n', db_in = 'd' }
        memory = { ddram = 'model.ram[1:32]', layout = '16x2', ac = 'ac' }\nscreen = { index = 'place', code = 'code' }";
    let folder = folder(&[("dut.toml", &format!("{simulator}{description}")), ("model.v", design)]);
    let mut controller = open(&folder).unwrap();
    assert_eq!((controller.width(), controller.description().reads()), (Width::Four, false));
    let writes = (b'A'..=b'R').map(|code| Op::Transfer(Access::Write(code)));
    let mut seen: Vec<Observation> = Vec::new();
    controller.execute(&[Op::Width(Width::Four)].into_iter().chain(writes).collect::<Vec<_>>(), &mut seen).unwrap();
    let state = controller.state().unwrap();
    assert_eq!(
        [0x00, 0x0F, 0x10, 0x41].map(|address| state.ddram[address]),
        [Some(b'A'), Some(b'P'), None, Some(b'R')]
    );
    assert_eq!((state.cells[1][1], state.on, state.address), (Some(b'R'), None, Some(18)));
}

#[rstest]
#[case("top =", "simulator = 'icarus'\ntop =", &["does not list the members of a structure", "`state[6:0]`"])]
#[case("control[5]", "contrl[5]", &["no port `contrl`; did you mean `control`?", "dut.toml:13:6"])]
#[case("control[5]", "control[8]", &["`control` is declared [0:7], and has no index 8", "dut.toml:13:6"])]
#[case("control[5]", "control[5", &["not a bit or a slice"])]
#[case("control[5]", "control[3]", &["`control[3]` is named twice"])]
#[case("control[5]", "control[5:6]", &["`control[5:6]` is 2 bits wide, but `rs` must be 1 bit"])]
#[case("pads[7:5]", "pads[5:7]", &["runs the other way; did you mean `pads[7:5]`?", "dut.toml:17:32"])]
#[case("\"pads[8]\", ", "", &["is 7 bits wide, but `db` must be 4 or 8 bits"])]
#[case("[\"code_high\", \"!code_low_n\"]", "[]", &["the list is empty"])]
#[case("cs =", "e =", &["`wr` belongs to a strobe bus"])]
#[case("wr = \"control[3]\"", "", &["missing key `wr`"])]
#[case("clock =", "# ", &["missing key `clock`"])]
#[case("16x2", "20x4", &["`column` must be 5 to 32 bits, to count to 19 on a 20x4"])]
#[case("16x2", "16x3", &["cannot drive the geometry `16x3`", "dut.toml:21:10"])]
#[case("row =", "# ", &["missing key `row`"])]
#[case("u_cells.text", "u_cells.txet", &["did you mean `bank[1].u_cells.text`?", "dut.toml:29:9"])]
#[case("bank[1].u_cells.text", "text", &["no variable `text`; did you mean `bank["])]
#[case("bank[1].u_cells.text", "answer", &["`answer` is not an array", "bank[0].u_cells.text [0:1][15:0]"])]
#[case("state.ac", "bank[0].u_cells.glyphs", &["is an array, but `ac` must be a vector"])]
#[case("ac =", "layout = 'packed'\nac =", &["has 2 rows of 16"])]
#[case("ac =", "layout = 'pakced'\nac =", &["did you mean `packed`?"])]
#[case("cgram = false", "cgrom = false", &["unknown key `cgrom`", "did you mean `cgram`?"])]
#[case("[8]", "[16]", &["4 or 8 bits wide"])]
#[case("\"later\"", "\" \"", &["the waiver for `clear/all` has no reason"])]
fn a_mistake_gets_its_place_and_the_nearest_name(#[case] right: &str, #[case] wrong: &str, #[case] shown: &[&str]) {
    let Err(Error::Input(error)) = open(&adaptable(&[(right, wrong)])) else { panic!("accepted") };
    let error = error.to_string();
    assert!(error.contains("dut.toml:") && shown.iter().all(|part| error.contains(part)), "{error}");
}
