//! Questions to the person who can see the display.

use std::io::{self, Write};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use crate::{Error, interrupt};

/// The person at the terminal. Standard input has its own thread, so that Ctrl-C is heard meanwhile.
pub(super) struct Operator(mpsc::Receiver<String>);

impl Operator {
    pub fn new() -> Self {
        let (sender, lines) = mpsc::sync_channel(0);
        thread::spawn(move || io::stdin().lines().map_while(Result::ok).try_for_each(|line| sender.send(line)));
        Self(lines)
    }

    /// Shows `picture` and asks `question`. `None` if no answer can be had.
    pub fn confirms(&mut self, picture: &str, question: &str) -> Result<Option<bool>, Error> {
        // A question that cannot be shown gets no answer, which the record then says.
        if write!(io::stderr(), "\n{picture}\n{question} [y/n] ").is_err() {
            return Ok(None);
        }
        while !interrupt::requested() {
            match self.0.recv_timeout(Duration::from_millis(100)).map(|line| line.trim().to_lowercase()).as_deref() {
                Ok("y" | "yes") => return Ok(Some(true)),
                Ok("n" | "no") => return Ok(Some(false)),
                Ok(_) => _ = write!(io::stderr(), "Answer y or n: "),
                Err(mpsc::RecvTimeoutError::Timeout) => {}
                Err(mpsc::RecvTimeoutError::Disconnected) => return Ok(None),
            }
        }
        Err(Error::Interrupted)
    }
}
