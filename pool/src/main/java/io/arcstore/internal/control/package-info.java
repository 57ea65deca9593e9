/** How operators watch and tune a running pool: the control folder and the JMX bean. */
@NullMarked
package io.arcstore.internal.control;

import org.jspecify.annotations.NullMarked;
