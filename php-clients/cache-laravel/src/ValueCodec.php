<?php

declare(strict_types=1);

namespace Ephpm\Cache\Laravel;

/**
 * Integers are stored as digits, so that the daemon can count with them. Everything else, numeric
 * strings and floats included, is serialized, so that it comes back with its type.
 *
 * @internal
 */
final class ValueCodec
{
    /** @param list<class-string>|bool $allowedClasses as for unserialize() */
    public function __construct(private readonly array|bool $allowedClasses = true)
    {
    }

    public function encode(mixed $value): string
    {
        return is_int($value) ? (string) $value : serialize($value);
    }

    /** Bytes that this class did not write count as a miss. */
    public function decode(?string $stored): mixed
    {
        if ($stored === null) {
            return null;
        }
        if (self::isInteger($stored)) {
            return (int) $stored;
        }
        $value = @unserialize($stored, ['allowed_classes' => $this->allowedClasses]);
        return $value === false && $stored !== 'b:0;' ? null : $value;
    }

    public static function isInteger(string $text): bool
    {
        return (string) (int) $text === $text;
    }
}
