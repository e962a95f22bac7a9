<?php

declare(strict_types=1);

namespace Ephpm\SessionHandler;

use Ephpm\Kv\KvException;

/** Another request held the session for the whole wait. The session was not started. */
final class LockTimeoutException extends KvException
{
}
