//! The probe's loop on the host, over a board with made-up answers.

use std::collections::VecDeque;

use lcdrig_bus::{Access, Lines, Observation, Op, Pins, Strobe, Timing, Width};
use lcdrig_probe::board::nanos;
use lcdrig_probe::host::{Program, Replies};
use lcdrig_probe::{Board, Edges, Identity, Message, Reply, Request, Server, frame};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Its module is busy for a time that depends on the last byte written, and counts its transfers.
#[derive(Default)]
struct Fake {
    clock: u64,
    busy_until: u64,
    count: u8,
    input: VecDeque<u8>,
    output: Vec<u8>,
    /// When each strobe's E fell, the strobe, and what it read.
    strobes: Vec<(u64, Strobe, u8)>,
}

impl Pins for Fake {
    type Instant = u32;

    fn now(&mut self) -> u32 {
        self.clock as u32
    }

    fn since(&mut self, earlier: u32) -> u32 {
        self.now().wrapping_sub(earlier)
    }

    fn delay(&mut self, cycles: u32) {
        self.clock += u64::from(cycles);
    }

    fn set(&mut self, _: Lines) {
        unreachable!("strobes are made whole");
    }

    fn sample(&mut self) -> u8 {
        unreachable!("strobes are made whole");
    }

    fn power_cycle(&mut self) -> u32 {
        self.delay(336_000);
        self.now()
    }

    fn strobe(&mut self, strobe: Strobe, _: &Timing) -> (u32, u8) {
        self.delay(64);
        let status = (u8::from(self.clock < self.busy_until) * 0x80) | (self.count & 0x7F);
        let data = if strobe.rs { self.count.wrapping_mul(7) } else { status } * u8::from(strobe.rw);
        if strobe.rs || !strobe.rw {
            self.count = self.count.wrapping_add(1);
            self.busy_until = self.clock + [592, 592, 900, 70_000][usize::from(strobe.data >> 6)];
        }
        self.strobes.push((self.clock, strobe, data));
        (self.now(), data)
    }
}

impl Board for Fake {
    fn receive(&mut self) -> u8 {
        self.input.pop_front().expect("a whole request")
    }

    fn send(&mut self, byte: u8) {
        self.output.push(byte);
    }

    fn set_edges(&mut self, _: Edges) {}

    fn keep_time(&mut self) {}

    fn uptime(&mut self) -> u64 {
        self.clock
    }
}

/// A probe whose 32-bit instants are about to wrap.
fn probe() -> Box<Server<Fake>> {
    Box::new(Server::new(Fake { clock: (3 << 32) - 400_000, ..Fake::default() }))
}

fn ask<T>(probe: &mut Server<Fake>, sequence: u16, body: Request, read: impl FnOnce(Reply) -> T) -> T {
    frame::send(&Message { sequence, body }, |byte| probe.board().input.push_back(byte));
    probe.serve();
    let mut replies = Replies::default();
    let bytes = probe.board().output.drain(..).find_map(|byte| replies.feed(byte).map(<[u8]>::to_vec)).unwrap();
    let reply: Message<Reply> = frame::decode(&bytes).unwrap();
    assert_eq!(reply.sequence, sequence);
    read(reply.body)
}

fn hello(probe: &mut Server<Fake>, sequence: u16) -> u16 {
    ask(probe, sequence, Request::Hello, |reply| match reply {
        Reply::Hello { identity, .. } => frame::decode::<Identity>(identity).unwrap().next,
        _ => panic!("{reply:?}"),
    })
}

#[test]
fn a_program_runs_once_however_requests_repeat_or_come_late() {
    let mut probe = probe();
    let write = |probe: &mut Server<Fake>, sequence| {
        let ran = ask(probe, sequence, Request::Run(&[1, 0x41]), |reply| matches!(reply, Reply::Ran { .. }));
        (ran, probe.board().strobes.len())
    };
    assert_eq!(write(&mut probe, 0), (false, 0), "a probe that has just been reset must say so");
    assert_eq!(hello(&mut probe, u16::MAX - 1), u16::MAX);
    assert_eq!(write(&mut probe, u16::MAX - 1), (false, 0));
    assert_eq!([u16::MAX, u16::MAX, 0].map(|sequence| write(&mut probe, sequence)), [(true, 1), (true, 1), (true, 2)]);
    assert_eq!(hello(&mut probe, u16::MAX - 1), 1, "a late greeting must not turn the numbers back");
    assert_eq!([u16::MAX, 2, 0].map(|sequence| write(&mut probe, sequence)), [(false, 2), (false, 2), (true, 2)]);
}

#[test]
fn a_malformed_program_is_refused() {
    for program in [&[0xFF][..], &[1], &[9, 3, 0x41], &[19, 1, 2], &[4; 200]] {
        let mut probe = probe();
        let next = hello(&mut probe, 0);
        assert!(ask(&mut probe, next, Request::Run(program), |reply| reply == Reply::Malformed), "{program:?}");
    }
}

#[test]
fn a_batch_is_split_where_a_pause_matters_least() {
    let (write, status) = (Op::Transfer(Access::Write(0)), Op::Transfer(Access::Status));
    let split = |ops: &[&[Op]]| Program::pack(&ops.concat()).unwrap().ops().len();
    assert_eq!(split(&[&[write; 5], &[Op::Poll], &[write; 5], &[Op::After(1)], &[status; 100]]), 5);
    assert_eq!(split(&[&[Op::Poll], &[write; 5], &[Op::After(1)], &[write, Op::Wait(1)], &[status; 100]]), 6);
    assert_eq!(split(&[&[write; 5], &[Op::Wait(5_000_000)], &[status; 100]]), 5);
    assert_eq!(split(&[&[Op::Poll], &[write; 80]]), 81, "a whole screen goes without a pause");
}

/// Runs of operations, as scenarios make them.
fn batch() -> impl Strategy<Value = Vec<Op>> {
    let access = prop_oneof![
        any::<u8>().prop_map(Access::Instruction),
        any::<u8>().prop_map(Access::Write),
        (0..16u8).prop_map(Access::Nibble),
        Just(Access::Read),
        Just(Access::Status),
    ];
    let other = prop_oneof![
        Just(Op::Poll),
        Just(Op::PowerCycle),
        Just(Op::Width(Width::Four)),
        Just(Op::Width(Width::Eight)),
        Just(Op::Timing(Timing::DEFAULT)),
        (0..100_000u32).prop_map(Op::After),
        (0..=Op::LONGEST_WAIT).prop_map(Op::Wait),
    ];
    let length = || prop_oneof![4 => 1..4usize, 1 => 1..600usize];
    let run = prop_oneof![
        (access.clone(), length()).prop_map(|(access, length)| [Op::Poll, Op::Transfer(access)].repeat(length)),
        (access, length()).prop_map(|(access, length)| vec![Op::Transfer(access); length]),
        (other, length()).prop_map(|(op, length)| vec![op; length]),
    ];
    vec(run, 1..20).prop_map(|runs| runs.concat())
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(44780), failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_host_learns_exactly_what_happened_on_the_pins(ops in batch()) {
        let mut probe = probe();
        let (mut sequence, mut seen, mut rest) = (hello(&mut probe, 0), Vec::new(), ops.as_slice());
        while let Some(program) = Program::pack(rest) {
            let progress = ask(&mut probe, sequence, Request::Run(program.bytes()), |reply| match reply {
                Reply::Ran { began, log } => program.unpack(began, log, &mut seen).unwrap(),
                _ => panic!("{reply:?}"),
            });
            prop_assert!(progress.ran > 0 && !progress.timed_out);
            (sequence, rest) = (sequence + 1, &rest[progress.ran..]);
        }

        let (mut strobes, mut seen, mut width) = (probe.board().strobes.iter(), seen.into_iter(), Width::Eight);
        let mut transfer = |access: Access, width| {
            let (opening, closing) = access.strobes(width);
            let made: Vec<_> = strobes.by_ref().take(1 + usize::from(closing.is_some())).collect();
            assert!(made.iter().map(|made| made.1).eq([opening].into_iter().chain(closing)));
            let data = made.get(1).map_or(made[0].2, |low| made[0].2 & 0xF0 | low.2 >> 4);
            lcdrig_bus::Transfer { first: nanos(made[0].0), last: nanos(made[made.len() - 1].0), data }
        };
        for op in ops {
            match op {
                Op::Width(new) => width = new,
                Op::Transfer(access) => prop_assert_eq!(seen.next(), Some(Observation::Transfer(transfer(access, width)))),
                Op::PowerCycle => prop_assert!(matches!(seen.next(), Some(Observation::PoweredOn(_)))),
                Op::Poll => {
                    let (mut busy, mut last) = (None, transfer(Access::Status, width));
                    while last.data >= 0x80 {
                        (busy, last) = (Some(last.first), transfer(Access::Status, width));
                    }
                    prop_assert_eq!(seen.next(), Some(Observation::Polled { busy, last }));
                }
                _ => {}
            }
        }
        prop_assert!(seen.next().is_none() && strobes.next().is_none());
    }
}
