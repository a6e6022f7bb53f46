// The limit: the benchmark's bus work in a plain Verilator loop that checks nothing.
// Takes the number of rounds, and prints the simulated nanoseconds.

#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "Vbench_top.h"

namespace {

constexpr uint64_t Hz = 270000;

struct Rig {
  Vbench_top top;
  uint64_t now = 0, edges = 0;

  void wait(uint64_t ns) {
    now += ns;
    while ((edges + 1) * 500000000 / Hz <= now) {
      edges++;
      top.clk_i ^= 1;
      top.eval();
    }
  }

  void set(bool rs, bool rw, uint8_t data) {
    if (top.rs_i == rs && top.rw_i == rw) return;
    top.rs_i = rs;
    top.rw_i = rw;
    top.db_i = data;
    top.eval();
  }

  // Ends 500 ns after E falls.
  uint8_t strobe(bool rs, bool rw, uint8_t data) {
    set(rs, rw, data);
    wait(250);
    top.e_i = 1;
    top.eval();
    wait(750);
    const uint8_t seen = top.db_o;
    top.e_i = 0;
    top.eval();
    wait(500);
    set(false, true, 0);
    return seen;
  }

  void poll_and_write(bool rs, uint8_t data) {
    wait(15500);
    while (strobe(false, true, 0) & 0x80) wait(2500);
    wait(2200);
    strobe(rs, false, data);
  }
};

}  // namespace

int main(int, char** arguments) {
  Verilated::defaultContextp()->threads(1);
  Rig rig;
  rig.top.rw_i = 1;
  for (const int level : {1, 0, 1}) {
    rig.top.rst_ni = level;
    rig.top.eval();
  }
  rig.wait(50000000);
  rig.poll_and_write(false, 0x0c);
  for (long round = std::atol(arguments[1]); round > 0; round--) {
    rig.poll_and_write(false, 0x80);
    for (int code = 0x30; code < 0x30 + 39; code++) rig.poll_and_write(true, code);
  }
  std::printf("%llu\n", static_cast<unsigned long long>(rig.now));
}
