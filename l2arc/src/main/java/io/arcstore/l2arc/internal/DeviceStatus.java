package io.arcstore.l2arc.internal;

import io.arcstore.l2arc.internal.device.DeviceState;
import java.nio.file.Path;

/** A cache device at one moment. */
public record DeviceStatus(
    Path path, DeviceState state, String detail, long capacity, long allocated) {}
