use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::thread;

use crate::channel::{self, Receiver, Secret, Sender};

/// The caller's sender, and the answerer's receiver. What the caller sends after its greeting is left in
/// the third, and the answerer reads what is written to the fourth.
fn tapped() -> (Sender<UnixStream>, Receiver<UnixStream>, UnixStream, UnixStream) {
    let ((caller, mut sent), (mut forwarded, answerer)) =
        (UnixStream::pair().unwrap(), UnixStream::pair().unwrap());
    let call = thread::spawn(move || {
        channel::call(caller.try_clone().unwrap(), caller, &Secret([1; 32])).unwrap()
    });
    io::copy(&mut (&mut sent).take(48), &mut forwarded).unwrap();
    let (_, receiver) = channel::answer(answerer, &sent, &Secret([1; 32])).unwrap();
    (call.join().unwrap().0, receiver, sent, forwarded)
}

fn sealed(sender: &mut Sender<UnixStream>, wire: &mut UnixStream, text: &str) -> Vec<u8> {
    sender.send(&text).unwrap();
    let mut bytes = vec![0; 1000];
    let length = wire.read(&mut bytes).unwrap();
    bytes[..length].to_vec()
}

#[test]
fn a_long_message_arrives_whole() {
    let (mut sender, mut receiver, mut sent, mut forwarded) = tapped();
    let long: Vec<u32> = (0..100_000).collect();
    let copy = long.clone();
    thread::spawn(move || sender.send(&copy));
    thread::spawn(move || io::copy(&mut sent, &mut forwarded));
    assert_eq!(receiver.receive::<Vec<u32>>().unwrap(), long);
    assert_eq!(receiver.receive::<u8>().unwrap_err().kind(), ErrorKind::UnexpectedEof);
}

#[test]
fn a_message_cannot_be_read_changed_or_replayed() {
    let (mut sender, mut receiver, mut sent, mut forwarded) = tapped();
    let message = sealed(&mut sender, &mut sent, "kill router a");
    assert!(!message.windows(6).any(|part| part == b"router"));
    forwarded.write_all(&[&message[..], &message].concat()).unwrap();
    assert_eq!(receiver.receive::<String>().unwrap(), "kill router a");
    assert_eq!(receiver.receive::<String>().unwrap_err().kind(), ErrorKind::PermissionDenied);

    let (mut sender, mut receiver, mut sent, mut forwarded) = tapped();
    let mut message = sealed(&mut sender, &mut sent, "kill router a");
    message[10] ^= 1;
    forwarded.write_all(&message).unwrap();
    assert_eq!(receiver.receive::<String>().unwrap_err().kind(), ErrorKind::PermissionDenied);
}

#[test]
fn a_caller_with_another_secret_is_told_nothing() {
    let (caller, answerer) = UnixStream::pair().unwrap();
    let call = thread::spawn(move || channel::call(&caller, &caller, &Secret([2; 32])).map(drop));
    let mut said = Vec::new();
    let refusal = channel::answer(answerer, &mut said, &Secret([1; 32])).map(drop).unwrap_err();
    assert_eq!((refusal.kind(), said.len()), (ErrorKind::PermissionDenied, 0));
    assert!(call.join().unwrap().is_err());
}
