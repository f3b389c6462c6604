"""Several sources, routing, logins, and what real servers answer."""

import datetime
import ipaddress
import ssl
import struct
import time
from email.utils import formatdate
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from obspy import read_inventory

from codaflow.core.errors import InputError
from codaflow.io.download.login import PASSWORD, TOKEN, USER
from codaflow.pipeline.planning.download import missing_days
from codaflow.pipeline.planning.plan import Plan
from codaflow.study.load import load_study
from tests.io.download.server import DataCentre
from tests.io.download.test_fetch import DAY_1, FILE_1, download, offer, study_file
from tests.small_archive import CHANNEL

SECOND = "YY.BBB..BHZ"
SECOND_FILE = Path("sds/2020/YY/BBB/BHZ.D/YY.BBB..BHZ.D.2020.001")
SIGNED = "-----BEGIN PGP MESSAGE-----\ns3cret-token\n-----END PGP MESSAGE-----\n"


@pytest.fixture
def secure(tmp_path_factory, monkeypatch):
    """A data centre on HTTPS that takes a token, with a certificate that only this test trusts."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name, day = x509.Name.from_rfc4514_string("CN=loopback"), datetime.timedelta(1)
    host = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    certificate = builder.add_extension(host, critical=False).sign(key, hashes.SHA256())
    pem, file = serialization.Encoding.PEM, tmp_path_factory.mktemp("tls") / "loopback.pem"
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    file.write_bytes(certificate.public_bytes(pem) + private)
    monkeypatch.setenv("SSL_CERT_FILE", str(file))
    (token := file.with_name("token")).write_text(SIGNED)
    monkeypatch.setenv(TOKEN, str(token))
    (tls := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(file)
    with DataCentre(tls) as server:
        server.token, server.login = SIGNED, ("s3cret-user", "s3cret-word")
        yield server


def log_in(monkeypatch, centre, suffix=""):
    centre.login = "someone", "s3cret-word"
    monkeypatch.setenv(USER + suffix, "someone")
    monkeypatch.setenv(PASSWORD + suffix, "s3cret-word")


def problems(centre, **study):
    return " ".join(missing_days(Plan(load_study(study_file(centre, **study)))).listed["problems"])


def test_after_an_outage_that_answers_no_data_the_next_days_run_fills_the_gap(centre):
    offer(centre, [0])
    centre.faults[DAY_1] = [204]
    assert download(centre, today="2021-01-01") == [DAY_1]
    assert download(centre, today="2021-01-01") == []
    assert download(centre, today="2021-01-02") == [DAY_1]
    assert FILE_1.read_bytes() == centre.data[DAY_1]


def test_no_data_is_believed_when_repeated_and_only_for_that_login(centre, monkeypatch):
    offer(centre, [])
    assert [len(download(centre, today=f"2021-01-0{day}")) for day in (1, 2, 3, 4)] == [1, 1, 0, 0]
    log_in(monkeypatch, centre)
    assert [len(download(centre, today=f"2021-01-0{day}")) for day in (4, 4, 5, 6)] == [1, 0, 1, 0]


def test_an_empty_note_of_an_earlier_release_is_not_believed(centre):
    offer(centre, [])
    download(centre)
    (note,) = Path("sds/.fdsn").glob("*/no_data/*/*")
    note.write_text("")
    assert download(centre) == [DAY_1]


def test_an_outage_does_not_make_a_part_of_a_day_final(centre):
    offer(centre, [0], seconds=600)
    download(centre, today="2020-01-02")
    offer(centre, [0], seconds=1200)
    centre.faults = {DAY_1: [204], "stations": [204]}
    download(centre, today="2020-02-01")
    download(centre, today="2020-02-02")
    assert FILE_1.read_bytes() == centre.data[DAY_1]


def test_stations_that_an_outage_hid_are_found_the_next_day(centre):
    offer(centre, [0])
    offer(centre, [0], SECOND)
    centre.faults["stations"] = [None, 204]
    assert download(centre, select=["XX", "YY"]) == [DAY_1]
    assert "no station fits YY" in problems(centre, select=["XX", "YY"])
    assert download(centre, today="2021-01-02", select=["XX", "YY"]) == [(SECOND, "2020-01-01")]


def test_retry_after_is_honoured(centre):
    offer(centre, [0])
    centre.faults[DAY_1] = [(429, {"Retry-After": 1})]
    download(centre)
    assert centre.times[-1] - centre.times[-2] >= 1


def test_a_long_retry_after_ends_the_requests_of_a_run(centre):
    offer(centre, [0, 1])
    centre.faults[DAY_1] = [(503, {"Retry-After": formatdate(time.time() + 7210, usegmt=True)})]
    with pytest.raises(InputError, match=r"asks for a pause of 120 min.*further days"):
        download(centre, end="2020-01-02", connections=1)
    assert centre.asked == ["stations", DAY_1]


def test_a_request_that_is_too_large_is_split(centre):
    offer(centre, [0], seconds=86_400, rate=0.1)
    offer(centre, [], "XX.BBB..BHZ")
    centre.longest, centre.most_stations = 30_000, 1
    assert download(centre) == [DAY_1] * 4 + [("XX.BBB..BHZ", "2020-01-01")] * 4
    assert FILE_1.read_bytes() == centre.data[DAY_1]


def test_a_redirect_is_followed_but_a_login_stays_with_its_host(centre, other, monkeypatch):
    offer(centre, [0])
    other.data, centre.moved_to = centre.data, other.url
    download(centre)
    assert other.asked == [DAY_1]
    FILE_1.unlink()
    other.requests.clear()
    log_in(monkeypatch, centre)
    with pytest.raises(InputError, match=f"redirects to {other.url}, and a login is not passed on"):
        download(centre)
    assert other.requests == []
    centre.moved_to = centre.url + "/new"
    download(centre)
    assert FILE_1.read_bytes() == centre.data[DAY_1]


def test_one_bad_station_is_the_only_loss(centre):
    offer(centre, [0], "XX.BAD..BHZ")
    offer(centre, [0])
    centre.edit_xml = lambda xml: xml.replace(b">10.0<", b">100.0<", 1)
    assert download(centre) == [DAY_1]
    assert "XX.BAD: its metadata are left out" in problems(centre)


def test_a_day_with_a_wrapped_fraction_and_a_noise_record_is_kept(centre):
    offer(centre, [0], seconds=3000, rate=1)
    sound = centre.data[DAY_1]
    at = next(at for at in range(512, len(sound), 512) if sound[at + 26])
    wrapped = sound[: at + 26] + struct.pack(">BxH", sound[at + 26] - 1, 10_000) + sound[at + 30 :]
    centre.data[DAY_1] = wrapped + b"000099".ljust(512)
    download(centre)
    assert FILE_1.read_bytes() == sound


def test_each_day_comes_from_the_first_centre_that_has_it(centre, other):
    offer(centre, [0])
    offer(other, [0, 1], seed=1)
    offer(other, [0, 1], SECOND)
    study = {"fdsn": [centre.url, other.url], "select": ["XX", "YY"], "inventory": "all.xml"}
    assert download(centre, end="2020-01-02", **study) == [DAY_1, (CHANNEL, "2020-01-02")]
    assert FILE_1.read_bytes() == centre.data[DAY_1]
    assert FILE_1.with_suffix(".002").read_bytes() == other.data[CHANNEL, "2020-01-02"]
    assert SECOND_FILE.exists()
    assert sorted(read_inventory("all.xml").get_contents()["channels"]) == [CHANNEL, SECOND]


def test_a_centre_that_is_down_costs_only_its_own_data_and_only_for_now(centre, other):
    offer(centre, range(5))
    offer(other, range(5), SECOND)
    centre.faults = {"stations": [503] * 2} | {(SECOND, day): [503] for _, day in other.data}
    study = {"fdsn": [centre.url, other.url], "select": ["XX", "YY"]}
    download(centre, end="2020-01-05", retries=0, connections=1, **study)
    assert len(list(SECOND_FILE.parent.iterdir())) == 5
    assert f"could not be fetched from {centre.url}: it answers 503" in problems(centre, **study)
    download(centre, end="2020-01-05", **study)
    assert len(list(FILE_1.parent.iterdir())) == 5


def test_a_password_goes_only_to_its_own_centre(centre, other, monkeypatch):
    offer(centre, [0])
    offer(other, [0], SECOND)
    log_in(monkeypatch, centre)
    other.login, study = centre.login, {"fdsn": [centre.url, other.url], "select": ["XX", "YY"]}
    suffix = f"_127_0_0_1_{other.server_port}"
    with pytest.raises(InputError, match=f"set or correct {USER}{suffix} "):
        download(centre, **study)
    assert FILE_1.exists() and not any("Authorization" in headers for _, headers in other.requests)
    log_in(monkeypatch, other, suffix)
    download(centre, **study)
    assert SECOND_FILE.exists()


def routed(centre, other, secure):
    """``centre`` is the router. XX moves from ``secure`` to ``other`` after its first day."""
    node = "{}/fdsnws/SERVICE/1/query\nXX * * * {}".format
    centre.routes["XX"] = "\n\n".join(
        [node(secure.url, "2019-01-01T00:00:00 2020-01-02T00:00:00"), node(other.url, "2020-01-02T00:00:00")]
    )
    offer(secure, [0, 1])
    offer(other, [0, 1], seed=1)
    return {"fdsn": centre.url + "/eidaws/routing/1/", "end": "2020-01-02"}


def test_routes_are_followed_and_the_token_goes_only_where_it_is_taken(centre, other, secure, caplog):
    download(centre, **routed(centre, other, secure))
    assert FILE_1.read_bytes() == secure.data[DAY_1]
    assert FILE_1.with_suffix(".002").read_bytes() == other.data[CHANNEL, "2020-01-02"]
    assert (centre.posted, other.posted, secure.posted) == ([], [], [SIGNED.encode()])
    written = b"".join(file.read_bytes() for file in Path().rglob("*") if file.is_file())
    assert b"s3cret" not in written and "s3cret" not in caplog.text


def test_a_routed_centre_that_fails_is_named_and_not_taken_for_no_data(centre, other, secure):
    other.faults[CHANNEL, "2020-01-02"] = [500]
    with pytest.raises(InputError, match=f"2020-01-02 \\({other.url}: it answers 500"):
        download(centre, retries=0, **routed(centre, other, secure))
    assert not list(Path("sds/.fdsn").glob("*/no_data"))


def test_the_login_that_a_token_bought_is_renewed(centre, secure):
    offer(secure, [0])
    secure.faults[DAY_1] = [403]
    download(secure)
    assert FILE_1.exists() and len(secure.posted) == 2


def test_a_refused_token_is_tried_once_and_shown_nowhere(centre, secure, caplog):
    offer(secure, range(3))
    secure.token = "a newer one"
    with pytest.raises(InputError, match="is refused; it may have expired") as refusal:
        download(secure, end="2020-01-03")
    assert len(secure.posted) == 1 and "s3cret" not in str(refusal.value) + caplog.text


def test_a_token_follows_no_redirect_to_another_host(centre, other, secure):
    offer(secure, [0])
    secure.moved_to, other.token = other.url, SIGNED
    with pytest.raises(InputError, match=f"redirects to {other.url}"):
        download(secure)
    assert other.posted == []


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("s3cret-text", "cannot be read"),
        ("study.yaml", "no EIDA token"),
        ("eyJhbGciOiJub25lIn0.eyJzdWIiOiJhIn0.c2ln", "JWT.*not supported"),
    ],
)
def test_what_is_no_token_is_refused_and_not_repeated(centre, monkeypatch, value, message):
    monkeypatch.setenv(TOKEN, value)
    with pytest.raises(InputError, match=message) as refusal:
        download(centre)
    assert value not in str(refusal.value)
