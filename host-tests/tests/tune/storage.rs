use paretune::tune::{Gains, Store, StoreError};
use paretune_host_tests::flash::{Flash, PAGE};

/// Format version 1, as docs/storage.md gives it. The checksum is from Python's `zlib.crc32`.
const GOLDEN: &str = "\
    5054554e01000000000000000000cc410000203f00000243000030400000003f\
    00000000000000000000000000000000000000000000000000000000a4723340";
const GOLDEN_GAINS: Gains =
    Gains { kp: 25.5, ki: 0.625, kd: 130.0, filter_time: 2.75, setpoint_weight: 0.5 };
/// The same with version 2 and sequence 1.
const FROM_THE_FUTURE: &str = "\
    5054554e02000000010000000000cc410000203f00000243000030400000003f\
    00000000000000000000000000000000000000000000000000000000d0ba400f";
/// The same with version 1 and sequence 2³² - 1.
const ABOUT_TO_WRAP: &str = "\
    5054554e01000000ffffffff0000cc410000203f00000243000030400000003f\
    00000000000000000000000000000000000000000000000000000000eb82e773";

fn bytes(hex: &str) -> Vec<u8> {
    (0..64).map(|i| u8::from_str_radix(&hex[2 * i..2 * i + 2], 16).unwrap()).collect()
}

fn store(flash: &mut Flash) -> Store<&mut Flash> {
    Store::new(flash, PAGE as u32).unwrap()
}

fn holding(records: &[&str]) -> Flash {
    let mut flash = Flash::new();
    let image: Vec<u8> = records.iter().flat_map(|hex| bytes(hex)).collect();
    flash.bytes[PAGE..][..image.len()].copy_from_slice(&image);
    flash
}

fn numbered(number: u16) -> Gains {
    Gains::new(1.0 + f32::from(number), 0.1, 2.0)
}

#[test]
fn the_record_is_its_golden_bytes() {
    let mut flash = Flash::new();
    assert_eq!(store(&mut flash).load(), Ok(None));
    store(&mut flash).save(&GOLDEN_GAINS).unwrap();
    assert_eq!(flash.bytes, holding(&[GOLDEN]).bytes);
    assert_eq!(store(&mut holding(&[GOLDEN])).load(), Ok(Some(GOLDEN_GAINS)));
}

#[test]
fn a_power_cut_at_every_byte_leaves_the_old_or_the_new_gains() {
    let mut flash = Flash::new();
    // Enough saves to fill both pages and come round again.
    for number in 0..14u16 {
        let (old, new) = (number.checked_sub(1).map(numbered), numbered(number));
        for power in 0.. {
            let mut cut = Flash { power, ..flash.clone() };
            if store(&mut cut).save(&new).is_ok() {
                assert!(power >= 64);
                break;
            }
            let survivor = store(&mut cut).load().unwrap();
            assert!(survivor == old || survivor == Some(new), "save {number}, byte {power}");
            // The next attempt may be cut too, and the one after must work.
            for second_power in [0, 17, 100, 300] {
                let mut again = Flash { power: second_power, ..cut.clone() };
                let _ = store(&mut again).save(&numbered(99));
                assert!(
                    [survivor, Some(numbered(99))].contains(&store(&mut again).load().unwrap())
                );
                again.power = usize::MAX;
                store(&mut again).save(&numbered(77)).unwrap();
                assert_eq!(store(&mut again).load(), Ok(Some(numbered(77))));
            }
        }
        store(&mut flash).save(&new).unwrap();
    }
    assert!(flash.erasures == 4 && flash.bytes[..PAGE].iter().all(|byte| *byte == 0xFF));
}

#[test]
fn any_flipped_bit_brings_back_the_gains_before() {
    let mut flash = holding(&[GOLDEN]);
    store(&mut flash).save(&numbered(1)).unwrap();
    for bit in 0..512 {
        let mut damaged = flash.clone();
        damaged.bytes[PAGE + 64 + bit / 8] ^= 1 << (bit % 8);
        assert_eq!(store(&mut damaged).load(), Ok(Some(GOLDEN_GAINS)));
    }
}

#[test]
fn the_sequence_number_may_wrap() {
    let mut flash = holding(&[ABOUT_TO_WRAP]);
    store(&mut flash).save(&numbered(1)).unwrap();
    assert_eq!(store(&mut flash).load(), Ok(Some(numbered(1))));
}

#[test]
fn bad_gains_regions_and_versions_are_refused() {
    let mut flash = holding(&[GOLDEN]);
    for bad in [Gains::ZERO, Gains::new(f32::NAN, 1.0, 0.0)] {
        assert_eq!(store(&mut flash).save(&bad), Err(StoreError::Gains));
    }
    assert_eq!(store(&mut flash).load(), Ok(Some(GOLDEN_GAINS)));
    for offset in [1, 2 * PAGE as u32, u32::MAX - 255] {
        assert_eq!(Store::new(&mut flash, offset).err(), Some(StoreError::Region));
    }
    assert_eq!(store(&mut holding(&[GOLDEN, FROM_THE_FUTURE])).load(), Err(StoreError::Version(2)));
}
