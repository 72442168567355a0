//! The autotuner under RTIC, on a Nucleo-F411RE: control in a hardware task, tuning in `idle`.

#![no_std]
#![no_main]

#[rtic::app(device = stm32f4xx_hal::pac)]
mod app {
    use paretune::tune::{Autotuner, ControlHalf, Link, Store, WorkerHalf};
    use paretune_firmware::app::{background, restore};
    use paretune_firmware::nucleo::{Board, LoopHardware};
    use paretune_firmware::wiring::{SETUP, STORE_OFFSET};
    use stm32f4xx_hal::flash::FlashExt;

    #[shared]
    struct Shared {}

    #[local]
    struct Local {
        control: ControlHalf<'static>,
        hardware: LoopHardware,
        worker: WorkerHalf<'static>,
        flash: stm32f4xx_hal::pac::FLASH,
    }

    #[init(local = [autotuner: Autotuner = Autotuner::new(SETUP), link: Link<'static> = Link::new()])]
    fn init(context: init::Context) -> (Shared, Local) {
        let Board { hardware, mut flash, .. } = Board::start(context.device, context.core.SYST);
        let autotuner = context.local.autotuner;
        match restore(autotuner, &mut Store::new(flash.unlocked(), STORE_OFFSET).unwrap()) {
            Ok(true) => {}
            Ok(false) => autotuner.start().unwrap(),
            Err(error) => defmt::println!("the heater stays off: {}", defmt::Debug2Format(&error)),
        }
        let (control, worker) = autotuner.split(context.local.link);
        (Shared {}, Local { control, hardware, worker, flash })
    }

    #[task(binds = SysTick, priority = 2, local = [control, hardware])]
    fn control(context: control::Context) {
        context.local.hardware.tick(context.local.control);
    }

    #[idle(local = [worker, flash])]
    fn idle(context: idle::Context) -> ! {
        let mut store = Store::new(context.local.flash.unlocked(), STORE_OFFSET).unwrap();
        loop {
            if let Err(error) = background(context.local.worker, &mut store) {
                defmt::println!("could not save gains: {}", defmt::Debug2Format(&error));
            }
        }
    }
}
