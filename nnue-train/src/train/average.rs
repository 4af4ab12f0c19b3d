//! Stochastic weight averaging: the mean of the nets at the ends of the last epochs.

use crate::model::FloatNet;

#[derive(Debug)]
pub(super) struct Average {
    pub(super) mean: FloatNet,
    pub(super) count: u32,
}

impl Average {
    pub(super) fn of(net: FloatNet) -> Self {
        Self {
            mean: net,
            count: 1,
        }
    }

    pub(super) fn add(&mut self, net: &FloatNet) {
        self.count = self.count.saturating_add(1);
        let count = self.count as f32;
        for (param, means) in self.mean.iter_mut() {
            for (mean, value) in means.iter_mut().zip(net.tensor(param).values()) {
                *mean += (value - *mean) / count;
            }
        }
    }
}
