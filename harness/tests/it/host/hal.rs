//! Drivers on the embedded-hal pins.

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{InputPin, OutputPin};
use hd44780_driver::bus::DataBus;
use hd44780_driver::{Direction, HD44780};
use lcdrig::hal::{Bench, Delay};
use rstest::rstest;

fn rules(bench: &Bench) -> Vec<&'static str> {
    bench.violations().iter().map(|violation| violation.rule).collect()
}

fn rows(bench: &Bench) -> Vec<String> {
    bench.rows().iter().map(|row| row.trim_end().to_owned()).collect()
}

fn exercise<B: DataBus>(mut lcd: HD44780<B>, bench: &Bench, delay: &mut Delay) {
    lcd.write_str("gone", delay).unwrap();
    lcd.clear(delay).unwrap();
    lcd.write_str("Hello", delay).unwrap();
    lcd.set_cursor_pos(0x42, delay).unwrap();
    lcd.write_str("world", delay).unwrap();
    assert_eq!(rows(bench), ["Hello", "  world"], "{}", bench.report());
    lcd.shift_display(Direction::Left, delay).unwrap();
    assert_eq!(rows(bench), ["ello", " world"]);
    lcd.reset(delay).unwrap();
    assert_eq!(rows(bench), ["Hello", "  world"]);
}

fn published_driver(bench: &Bench, bits: u8) {
    let ([d0, d1, d2, d3, d4, d5, d6, d7], mut delay) = (bench.data(), bench.delay());
    let (rs, e) = (bench.rs(), bench.e());
    match bits {
        4 => exercise(HD44780::new_4bit(rs, e, d4, d5, d6, d7, &mut delay).unwrap(), bench, &mut delay),
        _ => exercise(HD44780::new_8bit(rs, e, d0, d1, d2, d3, d4, d5, d6, d7, &mut delay).unwrap(), bench, &mut delay),
    }
}

/// docs/drivers.md lists what it breaks.
#[rstest]
#[case(4, "hd44780u", &["init-wait"])]
#[case(8, "hd44780u", &[])]
#[case(4, "ks0066u", &["power-on-wait"])]
#[case(8, "ks0066u", &["power-on-wait"])]
fn the_published_driver_shows_its_text(#[case] bits: u8, #[case] chip: &str, #[case] broken: &[&str]) {
    let bench = Bench::builder().chip(chip).build().unwrap();
    published_driver(&bench, bits);
    assert_eq!(rules(&bench), broken, "{}", bench.report());
}

/// Writes a character and polls until the flag falls. Gives how many polls found it high.
fn write_and_poll(bench: &Bench, releases: bool, settles_ns: u32) -> usize {
    let (mut rs, mut rw, mut e, mut data, mut delay) = (bench.rs(), bench.rw(), bench.e(), bench.data(), bench.delay());
    delay.delay_ms(50);
    rs.set_high().unwrap();
    data.iter_mut().enumerate().for_each(|(bit, pin)| pin.set_state((b'A' >> bit & 1 == 1).into()).unwrap());
    e.set_high().unwrap();
    delay.delay_ns(500);
    e.set_low().unwrap();
    data.iter_mut().filter(|_| releases).for_each(|pin| pin.release());
    rs.set_low().unwrap();
    rw.set_high().unwrap();
    let is_busy = |_: &u32| {
        delay.delay_us(10);
        e.set_high().unwrap();
        delay.delay_ns(settles_ns);
        let busy = data[7].is_high().unwrap();
        delay.delay_ns(500);
        e.set_low().unwrap();
        busy
    };
    (0..10).take_while(is_busy).count()
}

#[rstest]
#[case::correct(true, 200, 3, &[])]
#[case::samples_early(true, 0, 10, &["read-delay"])]
#[case::keeps_driving(false, 200, 0, &["bus-contention"])]
fn a_driver_that_reads_is_answered(
    #[case] releases: bool,
    #[case] settles: u32,
    #[case] busy: usize,
    #[case] broken: &[&str],
) {
    let bench = Bench::builder().build().unwrap();
    assert_eq!((write_and_poll(&bench, releases, settles), rules(&bench)), (busy, broken.to_vec()));
}

#[test]
fn time_passes_only_in_delays_and_in_calls_to_pins() {
    let bench = Bench::builder().pin_time_ns(40).build().unwrap();
    assert_eq!(bench.elapsed_ns(), 0);
    bench.delay().delay_us(7);
    bench.rs().set_high().unwrap();
    bench.data()[7].is_high().unwrap();
    bench.report();
    assert_eq!(bench.elapsed_ns(), 7_080);
}
