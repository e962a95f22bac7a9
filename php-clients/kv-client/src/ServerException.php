<?php

declare(strict_types=1);

namespace Ephpm\Kv;

/** The daemon answered with an error, whose text is the message. */
final class ServerException extends KvException
{
    public function __construct(#[\SensitiveParameter] string $error)
    {
        // An unknown command is quoted with its arguments, which may hold a session id.
        parent::__construct(explode(', with args beginning with', $error, 2)[0]);
    }

    /** The error's first word, such as OOM or WRONGTYPE. */
    public function kind(): string
    {
        return explode(' ', $this->getMessage(), 2)[0];
    }
}
