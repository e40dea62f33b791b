// Work that would block the main thread. With no run() method, the class just serves its mailbox.
export default class Primes {
  countBelow(limit) {
    const composite = new Uint8Array(limit);
    let count = 0;
    for (let n = 2; n < limit; n++) {
      if (composite[n]) continue;
      count++;
      for (let multiple = n * n; multiple < limit; multiple += n) composite[multiple] = 1;
    }
    return count;
  }
}
