package io.arcstore.l2arc.internal.device;

/** Whether a cache device is in use. */
public enum DeviceState {
  ONLINE,
  REBUILDING,
  FAULTED,
  UNAVAILABLE
}
