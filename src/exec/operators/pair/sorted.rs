//! Pairs events that are in no order: once they are sorted by id and time, matches are neighbours.

use slabtree_storage::{Wide, Word};

use super::event::{Event, EventLayout};
use super::log::{EventLog, events};
use crate::error::{Error, Result};
use crate::exec::context::{Context, phase};

/// Takes the row of an opening, and that of the event that ends it, if any does.
pub(super) type SessionSink<'a> = &'a mut dyn FnMut(u64, Option<u64>) -> Result<()>;
/// Gives its argument all sessions, and says how many closings closed nothing.
pub(super) type SortedEvents = Box<dyn FnMut(SessionSink<'_>) -> Result<u64> + Send>;

/// Sorts the events of the ids that are `wanted`. What is left of the sort holds a quarter of the memory.
pub(super) fn sort(context: &Context, log: &EventLog, wanted: &(dyn Fn(u64) -> bool + Sync)) -> Result<SortedEvents> {
    let layout = EventLayout::new(log.ids, log.times.top, log.events.rows);
    match layout.bits() {
        ..=64 => sort_as::<u64>(context, log, layout, wanted),
        65..=128 => sort_as::<u128>(context, log, layout, wanted),
        129..=192 => sort_as::<Wide>(context, log, layout, wanted),
        _ => Err(Error::Input("the log has too many rows and ids for times that lie so far apart".into())),
    }
}

fn sort_as<W: Word>(
    context: &Context,
    log: &EventLog,
    layout: EventLayout,
    wanted: &(dyn Fn(u64) -> bool + Sync),
) -> Result<SortedEvents> {
    let storage = &context.enter(phase::TIME_SORT, log.events.rows);
    let memory = context.memory.for_sort();
    let scan = log.events.scan(&context.storage.charging(phase::READ));
    let [runs] = scan.sort(context, storage, memory, |morsel, rows, [words]: &mut [Vec<W>; 1]| {
        let events = events::<W>(log.times, morsel, rows).filter(|(event, _)| wanted(event.id));
        words.extend(events.map(|(event, time)| layout.pack(event, time)));
    })?;
    let mut sorted = runs.merge::<W>(storage, memory, context.memory.for_merge())?;
    Ok(Box::new(move |each| follow(layout, || Ok(sorted.pull()?), each)))
}

fn follow<W: Word>(
    layout: EventLayout,
    mut next: impl FnMut() -> Result<Option<W>>,
    each: SessionSink<'_>,
) -> Result<u64> {
    // The last event, if it was an opening.
    let mut open = None::<Event>;
    // The closings of this moment that found no session open. Each may still end an opening of the same moment.
    let mut spare_closings = 0;
    let mut spare_closing = (W::MIN, 0);
    let mut stray_closings = 0;
    while let Some(word) = next()? {
        let event = layout.unpack(word);
        let moment = layout.moment(word);
        if moment != spare_closing.0 {
            stray_closings += std::mem::take(&mut spare_closings);
        }
        let ends_session = open.is_some_and(|opening| opening.id == event.id);
        if let Some(opening) = open.take() {
            each(opening.row, ends_session.then_some(event.row))?;
        }
        if event.is_closing && !ends_session {
            spare_closings += 1;
            spare_closing = (moment, event.row);
        } else if !event.is_closing && spare_closings > 0 {
            spare_closings -= 1;
            each(event.row, Some(spare_closing.1))?;
        } else if !event.is_closing {
            open = Some(event);
        }
    }
    open.map_or(Ok(()), |opening| each(opening.row, None))?;
    Ok(stray_closings + spare_closings)
}
