//! The autotuner under RTIC, on a Nucleo-F411RE: control in a hardware task, tuning in `idle`.

#![no_std]
#![no_main]

#[rtic::app(device = stm32f4xx_hal::pac)]
mod app {
    use paretune::tune::{Autotuner, ControlHalf, Link, Store, WorkerHalf};
    use paretune_firmware::app::restore;
    use paretune_firmware::nucleo::{Board, LoopHardware, serve};
    use paretune_firmware::panel::report;
    use paretune_firmware::wiring::{SETUP, STORE_OFFSET};
    use stm32f4xx_hal::flash::FlashExt;
    use stm32f4xx_hal::gpio::{Input, PC13};

    #[shared]
    struct Shared {}

    #[local]
    struct Local {
        control: ControlHalf<'static>,
        hardware: LoopHardware,
        worker: WorkerHalf<'static>,
        button: PC13<Input>,
        flash: stm32f4xx_hal::pac::FLASH,
    }

    #[init(local = [autotuner: Autotuner = Autotuner::new(SETUP), link: Link<'static> = Link::new()])]
    fn init(context: init::Context) -> (Shared, Local) {
        let Board { hardware, button, mut flash } = Board::start(context.device, context.core.SYST);
        let autotuner = context.local.autotuner;
        let restored = restore(autotuner, &mut Store::new(flash.unlocked(), STORE_OFFSET).unwrap());
        report("restored", &restored);
        if matches!(restored, Ok(false)) {
            // A refused setup shows as the stage in the log.
            let _ = autotuner.start();
        }
        let (control, worker) = autotuner.split(context.local.link);
        (Shared {}, Local { control, hardware, worker, button, flash })
    }

    #[task(binds = SysTick, priority = 2, local = [control, hardware])]
    fn control(context: control::Context) {
        context.local.hardware.tick(context.local.control);
    }

    #[idle(local = [worker, button, flash])]
    fn idle(context: idle::Context) -> ! {
        let mut store = Store::new(context.local.flash.unlocked(), STORE_OFFSET).unwrap();
        serve(context.local.worker, &mut store, context.local.button)
    }
}
