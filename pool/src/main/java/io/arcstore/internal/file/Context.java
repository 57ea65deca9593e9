package io.arcstore.internal.file;

import io.arcstore.arc.internal.Arc;
import io.arcstore.l2arc.internal.L2Arc;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.AlignedBuffers;
import io.arcstore.vdev.internal.Origin;
import org.jspecify.annotations.Nullable;

/** The parts of a pool that all of its files use. */
public record Context(
    LiveSettings settings,
    Scheduler scheduler,
    Arc arc,
    L2Arc l2arc,
    Origin origin,
    AlignedBuffers buffers,
    Meters meters,
    Migrator migrator,
    @Nullable TraceRecorder trace) {}
