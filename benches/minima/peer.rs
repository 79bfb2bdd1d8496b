//! Lets a method in another process run a case. `peer.py` is the other end.
//!
//! All messages are doubles. A case is n, whether there is a gradient, the start and the two bounds.
//! The peer then sends requests, each a kind and a point. Those for a value or a gradient are answered
//! by 1 and the result, or by 0 if the work has run out.

use crate::case::CONVERGED;
use crate::kit::trial::{Mode, Trial};
use std::io::{Error, Read, Result, Write};
use std::process::{Child, Command, Stdio};
use trlib::minimize::Objective;

pub struct Peer(Child);

impl Peer {
    pub fn start(command: &str) -> Result<Self> {
        let mut shell = Command::new("sh");
        shell.args(["-c", command]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().map(Self)
    }

    /// The ending, or `None` if the peer cannot take the case.
    pub fn run(&mut self, trial: &mut Trial) -> Result<Option<String>> {
        if !matches!(trial.mode, Mode::Values | Mode::Gradient) {
            return Ok(None);
        }
        let n = trial.x.len();
        let header = [n as f64, f64::from(trial.mode == Mode::Gradient)];
        self.send(&[&header[..], &trial.x, &trial.lower, &trial.upper].concat())?;
        // The trial's limit on work ends this loop.
        loop {
            let request = self.receive(1 + n)?;
            let (x, mut answer) = (&request[1..], vec![1.0; 1 + n]);
            match request[0] as u8 {
                b'f' => self.send(&trial.value(x).map_or(vec![0.0], |value| vec![1.0, value]))?,
                b'g' => {
                    let result = trial.gradient(x, &mut answer[1..]);
                    self.send(if result.is_ok() { &answer } else { &[0.0] })?;
                }
                b'i' => {
                    trial.iterations += 1;
                    trial.accept(x);
                }
                kind @ (b'+' | b'-') => {
                    trial.accept(x);
                    return Ok(Some(if kind == b'+' { CONVERGED } else { "Failed" }.into()));
                }
                b'?' => return Ok(None),
                _ => return Err(Error::other("the peer made an unknown request")),
            }
        }
    }

    fn send(&mut self, numbers: &[f64]) -> Result<()> {
        let bytes: Vec<_> = numbers.iter().flat_map(|number| number.to_ne_bytes()).collect();
        self.0.stdin.as_mut().expect("a pipe").write_all(&bytes)
    }

    fn receive(&mut self, count: usize) -> Result<Vec<f64>> {
        let mut bytes = vec![0; 8 * count];
        self.0.stdout.as_mut().expect("a pipe").read_exact(&mut bytes)?;
        Ok(bytes.chunks(8).map(|b| f64::from_ne_bytes(b.try_into().expect("8 bytes"))).collect())
    }
}

impl Drop for Peer {
    /// Waiting closes the peer's input, which ends it.
    fn drop(&mut self) {
        self.0.wait().ok();
    }
}
