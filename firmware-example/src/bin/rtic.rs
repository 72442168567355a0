//! The autotuner under RTIC, on a Nucleo-F411RE: control in a hardware task, tuning in `idle`.

#![no_std]
#![no_main]

#[rtic::app(device = stm32f4xx_hal::pac)]
mod app {
    use paretune::tune::{Autotuner, Store};
    use paretune_firmware::nucleo::{Board, LoopHardware, SETUP, STORE_OFFSET};
    use stm32f4xx_hal::flash::FlashExt;

    #[shared]
    struct Shared {
        autotuner: &'static mut Autotuner,
    }

    #[local]
    struct Local {
        hardware: LoopHardware,
        flash: stm32f4xx_hal::pac::FLASH,
    }

    #[init(local = [autotuner: Autotuner = Autotuner::new(SETUP)])]
    fn init(context: init::Context) -> (Shared, Local) {
        let Board { hardware, flash, .. } = Board::start(context.device, context.core.SYST);
        (Shared { autotuner: context.local.autotuner }, Local { hardware, flash })
    }

    #[task(binds = SysTick, priority = 2, shared = [autotuner], local = [hardware])]
    fn control(mut context: control::Context) {
        let LoopHardware { thermometer, heater, watchdog } = context.local.hardware;
        let Ok(()) =
            context.shared.autotuner.lock(|autotuner| autotuner.control(thermometer, heater));
        watchdog.feed();
    }

    #[idle(shared = [autotuner], local = [flash])]
    fn idle(mut context: idle::Context) -> ! {
        let mut store = Store::new(context.local.flash.unlocked(), STORE_OFFSET).unwrap();
        let stored = store.load().ok().flatten();
        let begin = |autotuner: &mut &mut Autotuner| match stored {
            Some(gains) => autotuner.set_gains(gains),
            None => autotuner.start(),
        };
        context.shared.autotuner.lock(begin).unwrap();
        loop {
            // One bounded slice under the lock; the slow flash write outside it.
            let new_gains = context.shared.autotuner.lock(|autotuner| {
                autotuner.poll();
                autotuner.take_new_gains()
            });
            if let Some(gains) = new_gains {
                defmt::println!("gains={} saved={}", gains, store.save(&gains).is_ok());
            }
        }
    }
}
