package io.arcstore.vdev.internal;

/**
 * What a file looked like from outside at one moment. Two equal stamps mean equal contents, if the
 * first was {@linkplain Origin#nanosUntilProof proof} and there was no power cut between them; and
 * across a power cut too, if the file was forced with its metadata and not written since. A write
 * changes the stamp no later than it changes the bytes.
 *
 * @param modified the modification time in nanoseconds, which a user can set
 * @param changed the status change time in nanoseconds, which a user cannot
 */
public record FileStamp(FileId id, long size, long modified, long changed) {}
