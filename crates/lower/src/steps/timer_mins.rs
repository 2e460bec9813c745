//! The shortest times that the user states for timers.

use fun4_rtfm::TimerMin;

use crate::state::lowering::Lowering;

/// Gives each timer its stated time, where that says more than the program does.
pub(super) fn add_timer_mins(lowering: &mut Lowering<'_>) {
    let (scope, network) = (lowering.scope, lowering.scope.network);
    for &block in scope.blocks() {
        let stated = network.timer_mins.get(&block).filter(|_| lowering.agenda.has_timer(block));
        let Some(&(named, min)) = stated else { continue };
        let id = lowering.timer(block);
        let program = &mut lowering.builder.program;
        let timer = &mut program.timers[id];
        if min.time > timer.shortest {
            timer.stated_min = Some(min.time);
            timer.longest = timer.longest.map(|longest| longest.max(min.time));
            let block = network.blocks[named].path.clone();
            program.timer_mins.insert(id, TimerMin { block, waits: min.waits });
        }
    }
}
