"""Who may see the page: whoever has the token or, when there is none, this machine alone."""

import hashlib
import hmac
import ipaddress
from urllib.parse import urlencode

from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from stream_lf.page.document import document
from stream_lf.page.markup import note, section, tag

_YEAR_SECONDS = 365 * 86_400


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Guard:
    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app = app
        self._digest = _digest(token) if token else None
        # Ports share their cookies, so two dashboards on one host need two names.
        self._cookie = f"stream-lf-{_digest(self._digest or '')[:2]}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._instead(Request(scope)) if scope["path"] != "/healthz" else None
        await (answer or self._app)(scope, receive, send)

    def _instead(self, request: Request) -> Response | None:
        """What to answer in place of the page, if anything."""
        if self._digest is None:
            # Another site could point its own name at 127.0.0.1, and read the page under it.
            if is_loopback(request.url.hostname or ""):
                return None
            return JSONResponse({"error": "without --token, only localhost is served"}, 403)
        is_page = request.url.path == "/"
        if is_page and "token" in request.query_params:
            return self._sign_in(request, self._digest)
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        offered = (
            _digest(bearer) if scheme.lower() == "bearer" else request.cookies.get(self._cookie)
        )
        if hmac.compare_digest((offered or "").encode(), self._digest.encode()):
            return None
        if is_page:
            return _sign_in_form("This dashboard needs its token.")
        error = {"error": "send the header Authorization: Bearer TOKEN"}
        return JSONResponse(error, 401, {"WWW-Authenticate": "Bearer"})

    def _sign_in(self, request: Request, digest: str) -> Response:
        query = dict(request.query_params)
        if not hmac.compare_digest(_digest(query.pop("token")), digest):
            return _sign_in_form("That is not the token.")
        # On to an address without the token, so that a shared link does not carry it.
        response = RedirectResponse("./" + (f"?{urlencode(query)}" if query else ""), 303)
        secure = request.url.scheme == "https"
        response.set_cookie(self._cookie, digest, _YEAR_SECONDS, secure=secure, httponly=True)
        return response


def _digest(token: str) -> str:
    return hashlib.sha256(b"stream-lf dashboard " + token.encode()).hexdigest()


def _sign_in_form(remark: str) -> Response:
    field = tag("input", type="password", name="token", aria_label="Token", autofocus=True)
    form = tag("form", field, " ", tag("button", "Open"))
    page = document("stream-lf", tag("main", section("stream-lf", note(remark), form)))
    return HTMLResponse(page, 401, {"WWW-Authenticate": "Bearer"})
