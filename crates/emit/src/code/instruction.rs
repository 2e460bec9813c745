//! Instructions, each as one line of C, and the lines around the body of a loop.

use std::rc::Rc;

use fun4_rtfm::{
    Binding, Counting, DataType, Expression, Instruction, LoopKind, Program, Scalar, Storage,
    Symbol,
};

use super::expression::{Precedence, expression, operand};
use super::literals::{position_literal, string_literal};
use super::types::type_name;
use super::variables::initializer;

/// The line of an instruction.
pub(super) fn instruction(program: &Program, instruction: &Instruction) -> String {
    let whole = |value| expression(program, value);
    let prefixed = |value| operand(program, value, Precedence::Prefix);
    match instruction {
        Instruction::Declare(storage, variable) => {
            let class = if *storage == Storage::Lasting { "static " } else { "" };
            let head = format!("{class}{} {}", type_name(&variable.ty), variable.symbol);
            match &variable.initial {
                Some(initial) => format!("{head} = {};", initializer(initial)),
                None => head + ";",
            }
        }
        Instruction::Define(constant, value) => {
            format!("const {} {} = {};", type_name(&constant.ty), constant.symbol, whole(value))
        }
        Instruction::Assign(place, value) => format!("{} = {};", prefixed(place), whole(value)),
        Instruction::Evaluate(call) => format!("{};", whole(call)),
        Instruction::Discard(value) => format!("(void){};", prefixed(value)),
        Instruction::Return(Some(result)) => format!("return {};", whole(result)),
        Instruction::Return(None) => "return;".to_owned(),
        Instruction::Break => "break;".to_owned(),
        Instruction::Continue => "continue;".to_owned(),
        Instruction::CountRound => "RTFM_ITERATION();".to_owned(),
        Instruction::Repeat { array, start, period, length } => {
            let first = array.clone().element(Expression::integer(*start as i64));
            let first = expression(program, &first);
            format!("st_repeat(&{first}, sizeof {first}, {period}, {length});")
        }
        Instruction::BindBlock { ty, variable, binding } => match binding {
            Binding::Direct => [ty, " *const self = &", variable, ";"].concat(),
            Binding::Copy => ["ST_WORK_ON_COPY(", ty, ", ", variable, ");"].concat(),
            Binding::ForUserCode => format!("RTFM_MAYBE_UNUSED {ty} *const self = &{variable};"),
        },
        Instruction::BindState(state) => {
            format!("RTFM_MAYBE_UNUSED struct state *const state = &{state};")
        }
        Instruction::HandleInput { ty, input } => format!("{ty}_{input}(self);"),
        Instruction::HandleInterrupt { ty, output } => format!("{ty}_interrupt_{output}(self);"),
        Instruction::CheckMarks(event) => {
            let event = string_literal(&**event);
            format!("st_check_marks(self->fun4_marks, sizeof self->fun4_marks, {event});")
        }
        Instruction::NamePins(path) => {
            format!("self->fun4_state = (void *){};", string_literal(&**path))
        }
        Instruction::WatchPins { interrupt, has_follower } => {
            format!("ST_WATCH_PINS(self->fun4_words, {interrupt}, {has_follower});")
        }
        Instruction::HoldInterrupt(vector) => format!("rtfm_hold_interrupt({vector});"),
        Instruction::SpaceInterrupt { vector, timer, source } => {
            let enable = &program.functions[program.sources[*source].function].symbol;
            let (timer, min) = (&program.timers[*timer].symbol, program.timers[*timer].shortest);
            let is_early = format!("rtfm_is_early(&{timer}, {enable}, {})", min.nanos());
            format!("if ({is_early}) rtfm_hold_interrupt({vector});")
        }
        Instruction::EnableInterrupt(vector) => format!("rtfm_enable_interrupt({vector});"),
        Instruction::Signal(source) => {
            let fire = &program.functions[program.sources[*source].function];
            format!("rtfm_signal({}, NULL);", fire.symbol)
        }
        Instruction::SpareExpiry(timer) => {
            format!("RTFM_TIMER_SPARE({});", program.timers[*timer].symbol)
        }
        Instruction::TakeTurn(timer) => {
            format!("RTFM_TIMER_TAKE_TURN({});", program.timers[*timer].symbol)
        }
        Instruction::TraceCancelled => "RTFM_TRACE_CANCELLED();".to_owned(),
        Instruction::Arrive(operation) => format!("rtfm_sequence_arrive({operation});"),
        Instruction::SwitchCycle { operation, is_running } => {
            format!("rtfm_sequence_switch({operation}, {is_running});")
        }
        Instruction::StoreMessage { message, bytes } => {
            format!("rtfm_net_store(&rtfm_incoming[{message}], {bytes}.at);")
        }
        Instruction::ExpectAnswers { endpoint, within } => {
            let nanos = within.nanos().min(i64::MAX as u64);
            format!("rtfm_endpoint_expect_answers(&rtfm_endpoints[{endpoint}], {nanos});")
        }
    }
}

/// The condition of an `if` or a `while`. Compilers warn of an assignment there without parentheses.
pub(super) fn condition(program: &Program, condition: &Expression) -> String {
    operand(program, condition, Precedence::Conditional).to_string()
}

/// The lines before and after the body of a loop.
pub(super) fn loop_lines(program: &Program, kind: &LoopKind) -> [String; 2] {
    match kind {
        LoopKind::While(test) => [format!("while ({}) {{", condition(program, test)), "}".into()],
        LoopKind::Until(test) => {
            ["do {".into(), format!("}} while (!{});", operand(program, test, Precedence::Prefix))]
        }
        LoopKind::Counting(head) => [counting_head(program, head), "}".into()],
    }
}

fn counting_head(program: &Program, head: &Counting) -> String {
    let Counting { counter, ty, range, progress, position } = head;
    let [first, last, step] = range.each_ref().map(|bound| expression(program, bound));
    let form = if *ty == DataType::Scalar(Scalar::Unsigned(64)) { "ulint" } else { "lint" };
    let start = format!("st_loop_{form}({first}, {last}, {step}, {})", position_literal(position));
    let (counter, ty) = (operand(program, counter, Precedence::Prefix), type_name(ty));
    let round = format!("{counter} = ({ty}){progress}.value, st_loop_next(&{progress})");
    format!("for ({progress} = {start}; {round};) {{")
}

/// The line that records an output event in the trace, with the block's outputs if `data` has any.
pub(crate) fn trace([block, pin]: &[Rc<str>; 2], data: Option<&(Symbol, Symbol)>) -> String {
    let event = string_literal([block, ".", pin].concat());
    match data {
        Some((outputs, block)) => {
            ["RTFM_TRACE(", &event, ", &", outputs, ", &", block, ");"].concat()
        }
        None => ["RTFM_TRACE(", &event, ", NULL, NULL);"].concat(),
    }
}
