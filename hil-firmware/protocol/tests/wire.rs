//! The bytes on the wire, and what becomes of spoilt ones.

use lcdrig_bus::{Access, Observation, Op, Polling, Timing, Transfer, Width};
use lcdrig_probe::frame::{self, Deframer};
use lcdrig_probe::host::{Complaint, Program};
use lcdrig_probe::{Edges, Identity, Message, Reply, Request};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn framed(body: impl bincode::Encode) -> Vec<u8> {
    let mut bytes = Vec::new();
    frame::send(&Message { sequence: 0x1234, body }, |byte| bytes.push(byte));
    bytes
}

/// The programs that a probe would take from `stream`.
fn programs(stream: &[u8]) -> Vec<Vec<u8>> {
    let mut deframer = Deframer::<1024>::default();
    let program = |bytes: &[u8]| match frame::decode(bytes)? {
        Message { body: Request::Run(program), .. } => Some(program.to_vec()),
        _ => None,
    };
    stream.iter().filter_map(|&byte| deframer.feed(byte).and_then(program)).collect()
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(" ")
}

/// A change to any of the pinned bytes needs a new `PROTOCOL`; those of the greeting must never change.
#[test]
fn the_frames_are_pinned() {
    let mut buffer = [0; 16];
    let identity = Identity::expecting(7);
    let identity = frame::encode(&identity, &mut buffer).unwrap();
    let frames = [
        framed(Request::Hello),
        framed(Reply::Hello { protocol: 1, firmware: [1, 0, 0], identity }),
        framed(Request::Run(&[4])),
        framed(Reply::Ran { began: 70_000, log: &[1, 0, 2] }),
        framed(Reply::Malformed),
        framed(Reply::OutOfStep),
    ];
    let pinned = [
        "00 04 fb 34 12 01 03 f1 e6 00",
        "00 04 fb 34 12 03 01 01 01 03 0a fc 03 24 f4 06 e8 fb c0 03 07 03 dd f2 00",
        "00 07 fb 34 12 01 01 04 03 ef c6 00",
        "00 09 fb 34 12 01 fc 70 11 01 03 03 01 02 02 03 e3 fa 00",
        "00 05 fb 34 12 02 03 41 d5 00",
        "00 05 fb 34 12 03 03 99 cc 00",
    ];
    assert_eq!(frames.map(|frame| hex(&frame)), pinned);
}

#[test]
fn the_steps_are_pinned() {
    let [instruction, write, nibble, read, status] =
        [Access::Instruction(0x38), Access::Write(0x41), Access::Nibble(3), Access::Read, Access::Status]
            .map(Op::Transfer);
    let pinned = |ops: &[Op]| hex(Program::pack(ops).unwrap().bytes());
    assert_eq!(pinned(&[instruction, write, nibble, read, status]), "00 38 01 41 02 03 03 04");
    assert_eq!(pinned(&[Op::Poll, write, Op::Poll, write, Op::Poll, read, Op::Poll]), "09 02 41 41 0b 01 10");
    let rest = [Op::PowerCycle, Op::After(1_000), Op::Wait(1_000_000), Op::Width(Width::Four)];
    assert_eq!(pinned(&rest), "11 12 10 00 00 00 13 80 3e 00 00 14 04");
    assert_eq!(pinned(&[Op::Polling(Polling::DEFAULT)]), "15 00 01 00 00 30 00 00 00 2c 00 00 00 00 88 13 00");
    assert_eq!(pinned(&[Op::Timing(Timing::DEFAULT)]), "16 07 00 0c 00 0c 00 0c 00 00 00");
}

#[test]
fn the_records_are_pinned() {
    let read = Op::Transfer(Access::Read);
    let ops = [Op::PowerCycle, Op::Poll, read, Op::Poll, read, Op::Poll, read];
    let power = [16, 0, 0, 0].as_slice();
    let poll = &[0xFF, 32, 0, 0, 0, 48, 0, 0, 0, 64, 0, 0x05];
    let (transfer, series) = (&[80, 0, 0, 0, 96, 0, b'A'], &[1, 160, 0, 1, b'B']);
    let mut seen = Vec::new();
    let progress =
        Program::pack(&ops).unwrap().unpack(0, &[power, poll, transfer, series].concat(), &mut seen).unwrap();
    let at = |us: u64, data| Transfer { first: us * 1000, last: us * 1000 + 1000, data };
    let expected = [
        Observation::PoweredOn(1000),
        Observation::Polled { busy: Some(2000), last: at(3, 0x05) },
        Observation::Transfer(at(5, b'A')),
        Observation::Polled { busy: Some(12_000), last: at(13, 0x06) },
        Observation::Transfer(at(15, b'B')),
    ];
    assert_eq!((progress.ran, seen.as_slice()), (5, expected.as_slice()));
}

#[test]
fn a_complaint_survives_its_line_of_text() {
    for complaint in
        [Complaint::Violation { rule: "e-low".into(), given: 5, required: 9 }, Complaint::Hazard("a: b".into())]
    {
        assert_eq!(Complaint::parse(&complaint.to_string()), complaint);
    }
}

/// Bytes with no zeros, a few or many.
fn contents() -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![vec(1..=255u8, 0..700), vec(any::<u8>(), 0..700), vec(0..3u8, 0..700), vec(1..=255u8, 240..260)]
}

fn timing() -> impl Strategy<Value = Timing> {
    proptest::array::uniform5(prop_oneof![0..2_000u32, 0..990_000u32]).prop_map(|[setup, pulse, hold, cycle, data]| {
        Timing { setup, pulse, hold, cycle, data: data.min(setup + pulse) }
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(44780), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_frame_is_standard_cobs_and_crc(program in contents()) {
        let frame = framed(Request::Run(&program));
        let plain = cobs::decode_vec(&frame[1..frame.len() - 1]).unwrap();
        let (checked, check) = plain.split_last_chunk().unwrap();
        prop_assert_eq!(crc::Crc::<u16>::new(&crc::CRC_16_MCRF4XX).checksum(checked), u16::from_le_bytes(*check));
        prop_assert!(checked.ends_with(&[program.as_slice(), &[0]].concat()));
    }

    #[test]
    fn a_frame_is_found_after_any_noise(noise in vec(any::<u8>(), 0..3000), program in contents()) {
        prop_assert_eq!(programs(&[noise, framed(Request::Run(&program))].concat()), [program]);
    }

    #[test]
    fn a_spoilt_frame_gives_nothing_wrong(program in contents(), at: prop::sample::Index, flip in 1..=255u8) {
        let frame = framed(Request::Run(&program));
        let at = at.index(frame.len());
        let (before, byte, after) = (&frame[..at], frame[at], &frame[at + 1..]);
        for middle in [&[][..], &[byte ^ flip], &[byte, byte], &[flip, byte]] {
            prop_assert!(programs(&[before, middle, after, &[0]].concat()).iter().all(|found| *found == program));
        }
    }

    #[test]
    fn a_frame_that_is_too_long_is_dropped(long in vec(any::<u8>(), 1016..2000), program in contents()) {
        prop_assert_eq!(programs(&[framed(Request::Run(&long)), framed(Request::Run(&program))].concat()), [program]);
    }

    #[test]
    fn no_bytes_make_the_decoders_panic(bytes in contents(), began: u64, shift in 0..64u8) {
        let _ = (frame::decode::<Message<Request>>(&bytes), frame::decode::<Message<Reply>>(&bytes));
        let ops = [Op::Poll, Op::Transfer(Access::Read)].repeat(200);
        let (mut seen, log) = (Vec::new(), [&[0xFE, 1, 0, 0, 0, 1, 0, 0], bytes.as_slice()].concat());
        if let Some(progress) = Program::pack(&ops).unwrap().unpack(began >> shift, &log, &mut seen) {
            prop_assert_eq!(progress.ran, seen.len());
        }
    }

    #[test]
    fn a_timing_is_only_ever_rounded_up_and_only_once(wanted in timing()) {
        let made = Edges::nearest(wanted).timing();
        prop_assert!(made.setup >= wanted.setup && made.pulse >= wanted.pulse && made.hold >= wanted.hold);
        prop_assert!(made.cycle >= wanted.cycle && made.data + 1 >= wanted.data);
        prop_assert_eq!(Edges::nearest(made).timing(), made);
    }
}
