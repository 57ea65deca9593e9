package io.arcstore.tier.internal;

import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.Origin;

/** The lower layers of one open tier, each of which uses only those before it. */
record Parts(
    Origin origin,
    Ledger ledger,
    Marker marker,
    BlockStore store,
    Custody custody,
    OriginWriter originWriter,
    Flusher flusher) {

  static Parts of(Origin origin, Device device, Ledger ledger, Marker marker, Scheduler scheduler) {
    var store = new BlockStore(device, ledger);
    var custody = new Custody(origin, ledger, scheduler);
    var originWriter = new OriginWriter(origin, ledger, custody, marker);
    var flusher = new Flusher(ledger, store, custody, originWriter, marker);
    return new Parts(origin, ledger, marker, store, custody, originWriter, flusher);
  }
}
