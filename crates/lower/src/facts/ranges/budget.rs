//! The limit on the work, which keeps it in proportion to the size of the network.

/// The work was given up. Its caller has to assume that anything can happen.
pub(super) struct GivenUp;

/// The steps that one piece of work may still take.
pub(super) struct Budget(usize);

impl Budget {
    pub fn spend(&mut self, steps: usize) -> Result<(), GivenUp> {
        self.0 = self.0.checked_sub(steps).ok_or(GivenUp)?;
        Ok(())
    }
}

/// The steps for pieces of work of one kind. Each piece has an allowance, so that a small one is
/// always done. Larger ones share a reserve.
pub(super) struct Pool {
    pub allowance: usize,
    pub reserve: usize,
}

impl Pool {
    /// Does one piece of work. It gets half of the reserve, and gives back what it has not used.
    pub fn lend<T>(&mut self, work: impl FnOnce(&mut Budget) -> T) -> T {
        let loan = self.reserve / 2;
        let mut budget = Budget(self.allowance + loan);
        let result = work(&mut budget);
        self.reserve -= loan.saturating_sub(budget.0);
        result
    }
}
