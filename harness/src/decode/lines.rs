//! Gathers lines from bytes that arrive in arbitrary pieces.

use super::json::without_byte_order_mark;

#[derive(Default)]
pub struct Lines {
    /// SSE also ends a line at a bare CR.
    splits_at_cr: bool,
    after_cr: bool,
    past_first: bool,
    partial: Vec<u8>,
}

impl Lines {
    pub fn splitting_at_cr() -> Self {
        Self { splits_at_cr: true, ..Self::default() }
    }

    /// Takes one byte, and gives the line that it completes.
    pub fn push(&mut self, byte: u8) -> Option<Vec<u8>> {
        let is_cr = self.splits_at_cr && byte == b'\r';
        if std::mem::replace(&mut self.after_cr, is_cr) && byte == b'\n' {
            return None;
        }
        if !is_cr && byte != b'\n' {
            self.partial.push(byte);
            return None;
        }
        let line = std::mem::take(&mut self.partial);
        Some(match std::mem::replace(&mut self.past_first, true) {
            true => line,
            false => without_byte_order_mark(&line).to_vec(),
        })
    }

    pub fn partial(&self) -> &[u8] {
        &self.partial
    }
}
