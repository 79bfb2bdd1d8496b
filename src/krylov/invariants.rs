//! What holds between any two calls, whatever the caller has passed or written into `fwork`.

use super::workspace::EngineState;
use super::{Action, Engine, Reply, Status};

impl Engine<'_> {
    /// Checks a reply against the state that it leaves. Debug builds call this.
    pub(super) fn assert_invariants(&self, Reply { status, action }: Reply) {
        let state = self.ws.state().expect("the counts are in range");
        assert_eq!(status == Status::Continue, state != EngineState::Done);
        assert!(state.follows(action), "{action:?} in another state");
        let last = self.column + usize::from(action == Action::NewBlock);
        assert!(last < self.ws.columns(), "column {last} does not exist");
        if action == Action::Rebuild {
            assert_eq!(self.column, self.ws.order().saturating_sub(1), "h covers all of T");
        }
    }
}

impl EngineState {
    /// Whether a call that ends in this state may ask for `action`.
    fn follows(self, action: Action) -> bool {
        let expected = match self {
            Self::CgStep | Self::CgWidened | Self::CgUndecided => return false,
            Self::Done => return matches!(action, Action::Nothing | Action::Rebuild),
            Self::Initialised => Action::Initialise,
            Self::CgMoved => Action::UpdateStep,
            Self::CgGradient | Self::LanczosGradient | Self::GradientCleared => {
                Action::UpdateGradient
            }
            Self::CgDirection | Self::LanczosDirection => Action::UpdateDirection,
            Self::LanczosRebuilt | Self::BreakdownRebuilt | Self::Rebuilt => Action::Rebuild,
            Self::LanczosMeasured | Self::BreakdownMeasured => Action::MeasureResidual,
            Self::LanczosResumed => Action::Nothing,
            Self::NewBlock => Action::NewBlock,
            Self::Evaluated => Action::MeasureObjective,
        };
        action == expected
    }
}
