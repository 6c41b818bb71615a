//! The work of plain.c, with Rust's webpki: parse the leaf and the intermediate, and verify them
//! against an anchor that is ready.
//!
//! Usage: webpki WORKLOAD. Prints microseconds for each chain. bench/peers.js writes the file.
use std::time::{Instant, SystemTime};

fn main() {
    let file = std::fs::read(std::env::args().nth(1).expect("usage")).expect("read");
    let mut objects = Vec::new();
    let mut rest = &file[..];
    while let Some((length, tail)) = rest.split_first_chunk() {
        let (der, tail) = tail.split_at(u32::from_be_bytes(*length) as usize);
        objects.push(der);
        rest = tail;
    }
    let anchors = [webpki::TrustAnchor::try_from_cert_der(objects[0]).expect("root")];
    let anchors = webpki::TlsClientTrustAnchors(&anchors);
    let algorithms = [
        &webpki::ECDSA_P256_SHA256,
        &webpki::RSA_PKCS1_2048_8192_SHA256,
    ];
    let verify = |chain: &[&[u8]]| {
        let now = webpki::Time::try_from(SystemTime::now()).expect("clock");
        webpki::EndEntityCert::try_from(chain[0])
            .and_then(|leaf| {
                leaf.verify_is_valid_tls_client_cert(&algorithms, &anchors, &chain[1..], now)
            })
            .expect("verification");
    };

    (0..20).for_each(|_| verify(&objects[1..3]));
    let start = Instant::now();
    objects[1..].chunks(2).for_each(verify);
    println!(
        "{}",
        start.elapsed().as_secs_f64() * 2e6 / (objects.len() - 1) as f64
    );
}
