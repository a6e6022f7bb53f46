//! Designs under Verilator, from the command line. The bridge's own tests cover each kind of design and death.

use rstest::rstest;

use crate::support::{Scratch, repository};

/// Never busy, and its address counter stays at 0. `EXTRA` stands for more statements.
const IDLE: &str = "module idle(input clk, input rs, input rw, input e, inout [7:0] db);
  assign db = e && rw ? 8'h00 : 8'bz;
  EXTRA
endmodule";

const DESCRIPTION: &str = "top = 'idle'
sources = ['idle.sv']
clock = { port = 'clk', hz = 270_000 }
pins = { rs = 'rs', rw = 'rw', e = 'e', db = 'db' }";

/// A design in a folder with a space in its name, and a scenario that it passes.
fn idle(extra: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("my design/dut.toml", DESCRIPTION).write("my design/idle.sv", IDLE.replace("EXTRA", extra));
    scratch.write("s/ready.lcd", "bus 8\nwait 50ms\nexpect busy 0");
    scratch
}

const RUN: &str = "lcdrig run s -b 'rtl:my design/dut.toml'";

#[test]
fn runs_share_a_cold_cache_and_mend_a_damaged_one() {
    let scratch = idle("");
    // Counts compilations of a design, and fails if the file `broken` exists.
    let compiler = "#!/bin/sh\nhere=$(dirname \"$0\")\n[ -e \"$here/broken\" ] && echo 'no compiler today' >&2 && exit 1\n\
                    case \"$*\" in *shim.cpp*) echo built >> \"$here/log\";; esac\nexec c++ \"$@\"";
    scratch.write("cxx", compiler).shell("chmod +x cxx").exits(0);
    let run = format!("CXX=\"$PWD/cxx\" LCDRIG_CACHE='my cache' {RUN}");

    scratch.shell(&format!("{run} & first=$!; {run} && wait $first")).exits(0);
    assert_eq!(scratch.read("log"), "built\n");

    scratch.shell(&format!("touch broken; {run}")).exits(0);
    scratch.shell("truncate -s 1000 'my cache'/design-*/*.so").exits(0);
    scratch.shell(&run).exits(3).says(&["no compiler today"]);
    scratch.shell(&format!("rm broken; {run}")).exits(0);
    assert_eq!(scratch.read("log"), "built\nbuilt\n");
}

#[rstest]
#[case::no_compiler("CXX=no-such-compiler", 3, "apt-get install g++")]
#[case::no_verilator_there("VERILATOR_ROOT=.", 3, "not found in VERILATOR_ROOT")]
#[case::cache_is_a_file("LCDRIG_CACHE=s/ready.lcd", 3, "set LCDRIG_CACHE")]
#[case::wrong_port("sed -i \"s/'rw'/'rnw'/\" my*/dut.toml;", 2, "inout  db (8 bits)")]
#[case::wrong_slice("sed -i \"s/'db'/'db[8:1]'/\" my*/dut.toml;", 2, "declared [7:0], and has no index 8")]
#[case::wrong_path("printf '\\nmemory.ddram = \"ram\"' >> my\\ design/dut.toml;", 2, "`idle` has no variable `ram`")]
#[case::compile_error("echo 'module (' >> my*/idle.sv;", 2, "idle.sv:4")]
fn what_stops_a_build_has_its_status_and_its_cure(#[case] prefix: &str, #[case] status: i32, #[case] shown: &str) {
    idle("").shell(&format!("export LCDRIG_CACHE=cache; {prefix} {RUN}")).exits(status).says(&[shown]);
}

#[test]
fn a_death_fails_its_case_alone_and_leaves_waves() {
    let scratch = idle("initial $display(\"hello\"); always @(negedge e) if (rs) $finish;");
    scratch.write("s/dies.lcd", "bus 8\nwait 50ms\nwrite 1");
    let report = scratch.shell(&format!("{RUN} --jobs 1 --waves w --json -")).exits(1).json();
    assert_eq!((&report["passed"], &report["failed"]), (&1.into(), &1.into()));
    let failed = &report["results"][0];
    let reason = failed["reason"].as_str().unwrap();
    assert!(reason.contains("$finish at idle.sv:3") && reason.contains("hello"), "{reason}");
    assert_eq!(failed["waves"].as_array().unwrap().len(), 2, "the bus's and the design's");
}

#[test]
fn a_design_that_always_spins_fails_every_case() {
    let scratch = idle("int n = 0; always @(negedge e) while (n != 1) n = 2 * n + 2; final $display(n);");
    let report = scratch.lcdrig("run addressing -b 'rtl:my design/dut.toml' --jobs 1 --json -").exits(1).json();
    let results = report["results"].as_array().unwrap();
    assert!(results.len() > 20 && results.iter().all(|result| result["reason"].as_str().unwrap().contains("spinning")));
}

#[rstest]
#[case::one_process("270_000", 1)]
#[case::with_copies("8_000_000", 2)]
fn a_design_does_not_outlive_a_killed_run(#[case] hz: &str, #[case] processes: usize) {
    let scratch = idle("");
    scratch.write("my design/dut.toml", DESCRIPTION.replace("270_000", hz)).shell(RUN).exits(0);
    scratch.write("s/ready.lcd", "bus 8\nrepeat 80000 {\nwait 1s\n}\nexpect busy 0");
    let script = format!(
        "{RUN} & run=$!
         until set -- $(cat /proc/$run/task/*/children); [ $# -ge {processes} ]; do kill -0 $run || exit 2; sleep 0.05; done
         kill -KILL $run
         for _ in $(seq 200); do grep -qs 'State:.[RS]' $(printf '/proc/%s/status ' $@) || exit 0; sleep 0.05; done
         kill -KILL $@; exit 1"
    );
    scratch.shell(&script).exits(0);
}

#[test]
fn a_host_may_have_its_pins_as_bits_and_lists() {
    let host = repository("harness/tests/cases/hosts/pin-bits-and-lists/host.toml");
    Scratch::new().lcdrig(&format!("cosim '{}' --expect-row 0 OK", host.display())).exits(0).says(&["6 transfers"]);
}

#[test]
fn a_slow_design_gets_the_strobe_that_it_asks_for() {
    let scratch = idle("");
    let sampling = "module idle(input clk, input rs, input rw, input e, inout [7:0] db);
          reg [1:0] reading = 0;
          always @(posedge clk) reading <= {reading[0], e && rw};
          assign db = reading[1] ? 8'h00 : 8'bz;
        endmodule";
    scratch.write("my design/idle.sv", sampling).shell(RUN).exits(1);
    scratch.write("my design/dut.toml", format!("{DESCRIPTION}\ntiming = {{ pulse = '16us', hold = '16us' }}"));
    scratch.shell(RUN).exits(0);
}

#[test]
fn design_coverage_lists_what_never_ran() {
    let scratch = idle("always @(negedge e)\nif (rs)\n$display(\"data\");");
    scratch.shell(&format!("{RUN} --design-coverage c.dat")).exits(0).says(&["Line coverage", "idle.sv:4 if", "rs"]);
    assert!(scratch.read("c.dat").starts_with("# SystemC::Coverage-3\nC '"));
    scratch.lcdrig("run s -b ref --design-coverage c.dat").exits(2).says(&["exactly one RTL backend"]);
}

#[rstest]
#[case::on_the_bus("hd44780_bus.sv", "second_half_q ? answer[3:0]", "second_half_q ? answer[4:1]", "read")]
#[case::on_the_screen("hd44780_scan.sv", "row == last_row", "row == last_row - 4'd1", "screen")]
fn a_broken_copy_of_the_rtl_fails(#[case] file: &str, #[case] right: &str, #[case] wrong: &str, #[case] suite: &str) {
    let scratch = Scratch::new();
    scratch.shell(&format!("cp '{}'/* .", repository("verilator-bridge/rtl").display())).exits(0);
    let text = scratch.read(file);
    assert!(text.contains(right));
    scratch.write(file, text.replace(right, wrong));
    scratch.lcdrig(&format!("run {suite} -b rtl:hd44780u.toml")).exits(1).says(&["differs from the reference's"]);
}
