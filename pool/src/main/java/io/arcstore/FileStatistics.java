package io.arcstore;

/**
 * How often one file's blocks were asked for.
 *
 * @param hits blocks found in RAM
 * @param misses blocks read from a cache device or the origin
 */
public record FileStatistics(long hits, long misses) {}
