use embassy_futures::block_on;
use embedded_storage::nor_flash::NorFlashErrorKind;
use paretune::tune::{AsyncStore, Gains, Notch, Profile, Reaction, RecordError, Store, StoreError};
use paretune_host_tests::flash::{Flash, PAGE, Tear};

/// Format version 1, as docs/storage.md gives it. The checksum is from Python's `zlib.crc32`.
const GOLDEN: &str = "\
    5054554e01000000000000000000cc410000203f00000243000030400000003f\
    00000000000000000000000000000000000000000000000000000000a4723340";
const GOLDEN_GAINS: Gains =
    Gains { kp: 25.5, ki: 0.625, kd: 130.0, filter_time: 2.75, setpoint_weight: 0.5 };
/// Format version 2, likewise.
const GOLDEN_2: &str = "\
    5054554e02000000000000000000cc410000203f00000243000030400000003f\
    0000003c0000803b0000d040000000440000803e0000803f00000000b3762eb3";
/// Format version 3, likewise.
const GOLDEN_3: &str = "\
    5054554e03000000000000000000cc410000203f00000243000030400000003f\
    0000003c0000803b0000d040000000440000803e0000803f0000ac4187e7d2ad";
/// Version 4, with sequence 1.
const FROM_THE_FUTURE: &str = "\
    5054554e04000000010000000000cc410000203f00000243000030400000003f\
    0000000000000000000000000000000000000000000000000000000022d23e42";
/// Version 1, with sequence 2³² - 1.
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

fn golden_profile() -> Profile {
    let mut profile = Profile::new(GOLDEN_GAINS);
    profile.reaction = Some(Reaction { slope: 0.007_812_5, leak: 0.003_906_25, delay: 6.5 });
    profile.notch = Some(Notch { frequency: 512.0, zero_damping: 0.25, pole_damping: 1.0 });
    profile
}

#[test]
fn a_profile_is_format_2_and_follows_format_1_in_the_same_store() {
    let mut flash = Flash::new();
    store(&mut flash).save_profile(&golden_profile()).unwrap();
    assert_eq!(flash.bytes, holding(&[GOLDEN_2]).bytes);
    assert_eq!(store(&mut flash).load(), Err(StoreError::Notch));

    let mut upgraded = holding(&[GOLDEN]);
    assert_eq!(store(&mut upgraded).load_profile(), Ok(Some(GOLDEN_GAINS.into())));
    store(&mut upgraded).save_profile(&golden_profile()).unwrap();
    assert_eq!(store(&mut upgraded).load_profile(), Ok(Some(golden_profile())));
}

#[test]
fn an_output_at_rest_makes_format_3_even_if_it_is_zero() {
    let mut flash = Flash::new();
    store(&mut flash).save_profile(&golden_profile().with_rest_output(21.5)).unwrap();
    assert_eq!(flash.bytes, holding(&[GOLDEN_3]).bytes);

    let mut upgraded = holding(&[GOLDEN_2]);
    assert_eq!(store(&mut upgraded).load_profile(), Ok(Some(golden_profile())));
    for profile in [21.5, 0.0].map(|output| golden_profile().with_rest_output(output)) {
        store(&mut upgraded).save_profile(&profile).unwrap();
        assert_eq!(store(&mut upgraded).load_profile(), Ok(Some(profile)));
    }
    let unusable = golden_profile().with_rest_output(f32::NAN);
    assert_eq!(store(&mut upgraded).save_profile(&unusable), Err(StoreError::Gains));
}

#[test]
fn records_convert_without_a_store() {
    let record = |hex| <[u8; Profile::BYTES]>::try_from(bytes(hex)).unwrap();
    assert_eq!(golden_profile().to_bytes(0), Ok(record(GOLDEN_2)));
    assert_eq!(Profile::from_bytes(&record(ABOUT_TO_WRAP)), Ok((GOLDEN_GAINS.into(), u32::MAX)));
    assert_eq!(Profile::from_bytes(&[0xFF; 64]), Err(RecordError::Damaged));
    let opposed = Profile::new(Gains::new(-0.1, 0.8, 0.2));
    assert_eq!(Profile::from_bytes(&opposed.to_bytes(7).unwrap()), Ok((opposed, 7)));
}

#[test]
fn a_power_cut_at_every_byte_leaves_the_old_or_the_new_gains_and_a_store_that_saves() {
    for (tear, blank) in [Tear::Garbled, Tear::Unreadable, Tear::Stubborn, Tear::Weak]
        .map(|tear| [(tear, 0xFF), (tear, 0)])
        .concat()
    {
        let mut flash = Flash { tear, ..Flash::erasing_to(blank) };
        // Enough saves to fill both pages and come round again.
        for number in 0..14u16 {
            let (old, new) = (number.checked_sub(1).map(numbered), numbered(number));
            for power in 0.. {
                let mut cut = flash.rebooted(power);
                if store(&mut cut).save(&new).is_ok() {
                    assert!(power >= 64);
                    break;
                }
                // A torn first record cannot be told from a whole one that has become unreadable.
                let load = |flash: &mut Flash| match store(flash).load() {
                    Err(StoreError::Flash(_)) if old.is_none() && tear == Tear::Unreadable => None,
                    loaded => loaded.unwrap(),
                };
                let survivor = load(&mut cut);
                assert!(
                    survivor == old || survivor == Some(new),
                    "{tear:?}, save {number}, byte {power}"
                );
                // The next attempt may be cut too, and the one after must work.
                for second_power in [0, 17, 100, 300] {
                    let mut again = cut.rebooted(second_power);
                    let _ = store(&mut again).save(&numbered(99));
                    assert!([survivor, Some(numbered(99))].contains(&load(&mut again)));
                    again = again.rebooted(usize::MAX);
                    store(&mut again).save(&numbered(77)).unwrap();
                    assert_eq!(store(&mut again).load(), Ok(Some(numbered(77))));
                }
            }
            store(&mut flash).save(&new).unwrap();
        }
        assert!(flash.erasures == 4 && flash.bytes[..PAGE].iter().all(|byte| *byte == blank));
    }
}

#[test]
fn a_flash_that_cannot_be_read_at_all_is_an_error_and_is_left_alone() {
    let mut flash =
        Flash { tear: Tear::Unreadable, torn: (0..3 * PAGE / 8).collect(), ..holding(&[GOLDEN]) };
    assert!(matches!(store(&mut flash).load(), Err(StoreError::Flash(_))));
    assert!(store(&mut flash).save(&numbered(1)).is_err() && flash.erasures == 0);
}

/// What each store loads from this flash.
fn loads(flash: &Flash) -> [Result<Option<Profile>, StoreError<NorFlashErrorKind>>; 2] {
    let mut other = AsyncStore::new(flash.clone(), PAGE as u32).unwrap();
    [store(&mut flash.clone()).load_profile(), block_on(other.load_profile())]
}

/// The flash after each store has saved these gains to it.
fn after_saving(flash: &Flash, gains: Gains) -> [Flash; 2] {
    let [mut blocking, mut asynchronous] = [flash.clone(), flash.clone()];
    store(&mut blocking).save(&gains).unwrap();
    let mut other = AsyncStore::new(&mut asynchronous, PAGE as u32).unwrap();
    block_on(other.save_profile(&gains.into())).unwrap();
    [blocking, asynchronous]
}

#[test]
fn reads_that_fail_for_a_while_give_the_newest_gains_or_an_error() {
    let mut flash = Flash::new();
    for number in 0..10 {
        store(&mut flash).save(&numbered(number)).unwrap();
        for (first, count) in (0..8).flat_map(|first| (1..120).map(move |count| (first, count))) {
            let failing = Flash { reads: 0, failing_reads: first..first + count, ..flash.clone() };
            for loaded in loads(&failing) {
                let is_excused = count > 2 && matches!(loaded, Err(StoreError::Flash(_)));
                let is_newest = loaded == Ok(Some(numbered(number).into()));
                assert!(is_newest || is_excused, "save {number}, {count} from {first}: {loaded:?}");
            }
        }
    }
}

#[test]
fn a_store_with_an_unreadable_slot_never_says_that_it_is_empty() {
    let flash = Flash { tear: Tear::Unreadable, torn: vec![PAGE / 8 + 2], ..holding(&[GOLDEN]) };
    assert_eq!(loads(&flash), [Err(StoreError::Flash(NorFlashErrorKind::Other)); 2]);
    for saved in after_saving(&flash, numbered(1)) {
        assert_eq!(loads(&saved), [Ok(Some(numbered(1).into())); 2]);
    }
}

#[test]
fn a_record_that_reads_back_wrong_is_written_again() {
    let flash = Flash { tear: Tear::Weak, torn: vec![PAGE / 8 + 9], ..holding(&[GOLDEN]) };
    for saved in after_saving(&flash, numbered(1)) {
        assert_eq!(loads(&saved), [Ok(Some(numbered(1).into())); 2]);
    }
}

#[test]
fn a_torn_record_that_reads_again_does_not_displace_a_later_one() {
    let mut flash = Flash { tear: Tear::Unreadable, ..Flash::new() };
    (0..8).for_each(|number| store(&mut flash).save(&numbered(number)).unwrap());
    // The last slot of the second page, so that the next record lies before it.
    flash.torn.push(3 * PAGE / 8 - 1);
    for mut saved in after_saving(&flash, numbered(8)) {
        saved.torn.clear();
        assert_eq!(loads(&saved), [Ok(Some(numbered(8).into())); 2]);
    }
}

#[test]
fn the_async_store_writes_the_same_bytes() {
    let flawed = Flash { tear: Tear::Stubborn, torn: vec![PAGE / 8 + 9], ..holding(&[GOLDEN]) };
    let (mut blocking, mut asynchronous) = (flawed.clone(), flawed);
    for number in 0..12 {
        let mut profile = golden_profile();
        profile.gains = numbered(number);
        store(&mut blocking).save_profile(&profile).unwrap();
        let mut other = AsyncStore::new(&mut asynchronous, PAGE as u32).unwrap();
        block_on(other.save_profile(&profile)).unwrap();
        assert_eq!(block_on(other.load_profile()), Ok(Some(profile)));
        assert_eq!(blocking.bytes, asynchronous.bytes);
    }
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
    assert_eq!(store(&mut holding(&[GOLDEN, FROM_THE_FUTURE])).load(), Err(StoreError::Version(4)));
}
