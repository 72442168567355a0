use paretune::tune::{Gains, Store};
use paretune_host_tests::flash::{Flash, PAGE};
use paretune_host_tests::fuzz::{cases, wild};
use paretune_host_tests::random::Random;

/// CRC-32 bit by bit, so that damaged records can be made to look whole.
fn crc32(bytes: &[u8]) -> u32 {
    let shift = |crc: u32, _| (crc >> 1) ^ (0xEDB8_8320 * (crc & 1));
    !bytes.iter().fold(!0, |crc, byte| (0..8).fold(crc ^ u32::from(*byte), shift))
}

#[test]
fn any_flash_contents_load_as_sound_gains_or_none_and_can_be_saved_over() {
    let mut loaded = 0;
    for seed in 0..cases(3000) {
        let random = &mut Random::new(seed);
        let mut flash = Flash::new();
        for _ in 0..random.below(10) {
            let _ = Store::new(&mut flash, 0).unwrap().save(&Gains::new(
                wild(random),
                wild(random).abs(),
                0.0,
            ));
        }
        let is_forged = random.below(2) == 0;
        for _ in 0..random.below(6) {
            let (slot, word) = (64 * random.below(2 * PAGE / 64), 4 * random.below(16));
            // Forged sequence numbers stay near each other, as real ones do.
            let bits = if word == 8 { random.below(20) as u32 } else { wild(random).to_bits() };
            flash.bytes[slot + word..][..4].copy_from_slice(&bits.to_le_bytes());
            if is_forged {
                let checksum = crc32(&flash.bytes[slot..][..60]);
                flash.bytes[slot + 60..][..4].copy_from_slice(&checksum.to_le_bytes());
            }
        }
        let mut store = Store::new(&mut flash, 0).unwrap();
        match store.load() {
            Ok(Some(gains)) => {
                assert!(gains.validate().is_ok() && gains != Gains::ZERO, "seed {seed}");
                loaded += 1;
            }
            Ok(None) => {}
            Err(error) => assert!(is_forged, "seed {seed}: {error}"),
        }
        let gains = Gains::new(3.0, 2.0, 1.0);
        assert_eq!((store.save(&gains), store.load()), (Ok(()), Ok(Some(gains))), "seed {seed}");
    }
    assert!(loaded > 0);
}
