// The limit on a fast clock: the strobe-bus example in a plain Verilator loop that checks nothing.
// It polls and writes for as many nanoseconds as it is given, and prints how many writes it made.

#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "Vlcd_core.h"

namespace {

constexpr uint64_t PeriodNs = 20;

struct Rig {
  Vlcd_core top;
  uint64_t now = 0;

  void wait(uint64_t ns) {
    for (const uint64_t end = now + ns; now < end; now += PeriodNs) {
      top.clk = 1;
      top.eval();
      top.clk = 0;
      top.eval();
    }
  }

  uint8_t strobe(bool rs, bool write, uint8_t data) {
    top.cs = 1;
    top.wr = write;
    top.rd = !write;
    top.rs = rs;
    top.wdata = data;
    wait(PeriodNs);
    top.cs = top.wr = top.rd = 0;
    return top.rdata;
  }
};

}  // namespace

int main(int, char** arguments) {
  Verilated::defaultContextp()->threads(1);
  Rig rig;
  rig.wait(16 * PeriodNs);
  rig.top.rst_n = 1;
  unsigned long writes = 0;
  for (const uint64_t end = std::strtoull(arguments[1], nullptr, 10); rig.now < end; writes++) {
    rig.wait(17000);
    while (rig.strobe(false, false, 0) & 0x80) rig.wait(4000);
    rig.wait(3700);
    const int code = writes % 40;
    rig.strobe(code != 0, true, code ? 0x2f + code : 0x80);
  }
  std::printf("%lu\n", writes);
}
