//! The rules about frames, page tables and the swap area.

use super::Tables;
use crate::kernel::tables::{
    DISK_FREE_LIST, DISK_MAP_TABLE, Entry, MEMORY_FREE_LIST, PAGES, Process, SYSTEM_STATUS_TABLE,
};

/// The frames that are handed out. The design's counts for those below are not kept right.
const USER_FRAMES: std::ops::Range<i32> = 76..128;
const FREE_COUNT: i32 = SYSTEM_STATUS_TABLE + 2;
const SWAPPED_COUNT: i32 = SYSTEM_STATUS_TABLE + 4;
const SWAP_AREA: std::ops::Range<i32> = 256..512;
const SHELL: i32 = 2;
const FORK_PAGE: i32 = 18;

impl Tables<'_> {
    pub(super) fn check_memory(&mut self) {
        if self.is_stored(FREE_COUNT) && self.is_stored(MEMORY_FREE_LIST + 127) {
            self.check_frames();
        } else if let Some(frame) =
            USER_FRAMES.into_iter().find(|it| self.number(MEMORY_FREE_LIST + it) < 0)
        {
            self.below_zero(frame);
        }
        for process in Process::live(self.state) {
            self.check_page_table(process);
        }
        self.check_swapping();
    }

    fn below_zero(&mut self, frame: i32) {
        let fact = format!(
            "the memory free list has {} for frame {frame}",
            self.number(MEMORY_FREE_LIST + frame)
        );
        let rule = "no count is below 0; either the frame is released too often, or an index of -1 into the next table lands here";
        self.breaks(rule, fact, [MEMORY_FREE_LIST + frame]);
    }

    fn check_frames(&mut self) {
        // Between two logins the shell is TERMINATED, and may keep its pages.
        let shell = Process::new(self.state, SHELL)
            .filter(|it| it.has_ended() && self.checker.code.routine_in(36).is_some());
        let mut uses = vec![Vec::new(); USER_FRAMES.end as usize];
        let mut shells = Vec::new();
        for process in Process::live(self.state).chain(shell) {
            let entries = (0..PAGES).map(|page| Entry::of(self.state, process.page_table(), page));
            let entries = entries
                .filter(|it| it.is_valid() && self.is_stored(it.address))
                .map(|it| (it.frame, it.address));
            for (frame, at) in
                entries.chain(process.user_area().map(|it| (it, process.user_area_address())))
            {
                match uses.get_mut(frame as usize) {
                    Some(_) if process.has_ended() => shells.push(frame),
                    Some(uses) => uses.push(at),
                    None => {}
                }
            }
        }
        for frame in USER_FRAMES {
            let (at, uses) = (MEMORY_FREE_LIST + frame, &uses[frame as usize]);
            let (count, wanted) = (self.number(at), uses.len() as i32);
            // A kernel may set a few more frames aside at boot. That wastes them, and does no other harm.
            let is_set_aside = wanted == 0 && self.checker.cell(at).written_in == 0;
            if count < 0 {
                self.below_zero(frame);
            } else if count != wanted
                && !is_set_aside
                && !(shells.contains(&frame) && count == wanted + 1)
            {
                let used = match wanted {
                    0 => "no process uses it".into(),
                    1 => "1 process uses it".into(),
                    _ => format!("{wanted} processes use it"),
                };
                let words = [at].into_iter().chain(uses.iter().copied()).chain(self.last_ending());
                let rule = "a frame's count is the number of page tables that have it, or 1 for a user area";
                self.breaks(
                    rule,
                    format!("the memory free list has {count} for frame {frame}, and {used}"),
                    words.collect::<Vec<_>>(),
                );
            }
        }
        if let Some(frame) =
            (0..USER_FRAMES.start - 1).find(|it| !self.is_stored(MEMORY_FREE_LIST + it))
        {
            let fact = format!("the memory free list does not mark frame {frame} as used");
            self.breaks(
                "frames 0 to 75 are the system's, and are marked at boot",
                fact,
                [MEMORY_FREE_LIST + 127, MEMORY_FREE_LIST + frame],
            );
        }
        // In the design, an INIT that ends adds its two frames of code to the count.
        let zeros = |first: i32| {
            (first..128).filter(|it| self.number(MEMORY_FREE_LIST + it) == 0).count() as i32
        };
        let (count, free) = (self.number(FREE_COUNT), zeros(USER_FRAMES.start));
        if !(free..=zeros(63)).contains(&count) {
            let list = USER_FRAMES
                .map(|it| MEMORY_FREE_LIST + it)
                .max_by_key(|&at| self.checker.cell(at).written_in);
            let fact = format!(
                "MEM_FREE_COUNT is {count}, and the memory free list has {free} free frames"
            );
            self.breaks("the count follows the list", fact, [FREE_COUNT].into_iter().chain(list));
        }
    }

    fn check_page_table(&mut self, process: Process) {
        let entry = |page| Entry::of(self.state, process.page_table(), page);
        let (first, second) = (entry(2), entry(3));
        // Without Fork, one page does no harm.
        if self.is_stored(first.address + 1)
            && self.is_stored(second.address + 1)
            && first.is_valid() != second.is_valid()
            && self.checker.code.routine_in(FORK_PAGE).is_some()
        {
            let fact = format!("{process} has only one page of its heap");
            self.breaks(
                "both pages of a heap come together, so that Fork shares both",
                fact,
                [first.address + 1, second.address + 1],
            );
        }
    }

    fn check_swapping(&mut self) {
        if self.checker.code.routine_in(52).is_none() || !self.is_stored(SWAPPED_COUNT) {
            return;
        }
        let swapped: Vec<_> = Process::live(self.state).filter(|it| it.is_swapped_out()).collect();
        let (count, flags) =
            (self.number(SWAPPED_COUNT), swapped.iter().map(|it| it.address_of(6)));
        if count < swapped.len() as i32
            || count > swapped.len() as i32 && !self.checker.invariants.has_killed
        {
            let fact = format!(
                "SWAPPED_COUNT is {count}, and the processes with the swap flag are {}",
                swapped.len()
            );
            self.breaks(
                "the count follows the flags",
                fact,
                [SWAPPED_COUNT].into_iter().chain(flags),
            );
        }
        let maps = Process::live(self.state)
            .flat_map(|it| [2, 3, 8, 9].map(|page| DISK_MAP_TABLE + PAGES * it.pid() + page));
        let maps: Vec<_> = maps.filter(|&at| SWAP_AREA.contains(&self.number(at))).collect();
        for block in SWAP_AREA.filter(|it| self.is_stored(DISK_FREE_LIST + it)).collect::<Vec<_>>()
        {
            let (at, map) =
                (DISK_FREE_LIST + block, maps.iter().copied().find(|&at| self.number(at) == block));
            if (self.number(at) != 0) != map.is_some() {
                let fact = match map {
                    Some(_) => {
                        format!("swap block {block} is free, and a disk map table still has it")
                    }
                    None => format!("swap block {block} is used, and no disk map table has it"),
                };
                self.breaks(
                    "the used swap blocks are those in the disk map tables",
                    fact,
                    [at].into_iter().chain(map),
                );
            }
        }
    }
}
