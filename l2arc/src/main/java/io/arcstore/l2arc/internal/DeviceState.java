package io.arcstore.l2arc.internal;

/** Whether a cache device is in use. */
public enum DeviceState {
  ONLINE,
  REBUILDING,
  FAULTED,
  UNAVAILABLE
}
