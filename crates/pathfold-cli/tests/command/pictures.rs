use crate::support::*;

#[test]
fn each_picture_has_a_title_with_its_id_escaped_and_labelled_axes() {
    let job = JOB.replace("\"a\"", "\"<b> & \\u0001\"");
    for (kind, job, labels) in [
        ("convergence", job.clone(), ["paths", "price", "95% interval"]),
        (
            "paths",
            job.replace("\"european\"", "\"barrier\", \"kind\": \"up_out\", \"barrier\": 150"),
            ["years from today", "strike", "barrier"],
        ),
        (
            "boundary",
            job.replace("european", "american").replace("call", "put"),
            ["years from today", "level", "exercise boundary"],
        ),
        (
            "levels",
            job.replace(
                "\"paths\": 5000",
                "\"scheme\": \"euler\", \"multilevel\": {\"rmse\": 0.1}",
            ),
            ["time steps", "paths", "size of its mean"],
        ),
    ] {
        let desk = Desk::with("job.json", job);
        assert_eq!(desk.run(&format!("plot {kind} job.json --output picture.svg")).err, "");
        let svg = std::fs::read_to_string(desk.path().join("picture.svg")).unwrap();
        assert!(
            svg.contains("&lt;b&gt; &amp;  :")
                && !svg.contains('\u{1}')
                && svg.contains("<polyline"),
            "{kind}"
        );
        assert!(labels.iter().all(|label| svg.lines().any(|line| line == *label)), "{kind}");
    }
}

#[test]
fn a_picture_that_the_job_does_not_have_is_refused() {
    let desk = Desk::with("job.json", JOB);
    assert!(desk.run("plot levels job.json").err.contains("method.multilevel"));
    assert!(desk.run("plot boundary job.json").err.contains("american"));
}

#[test]
fn a_printed_policy_can_be_given_back() {
    let job = JOB.replace("\"european\"", "\"bermudan\", \"exercise\": 4").replace("call", "put");
    let report = Desk::with("job.json", &job).run("policy job.json").results().remove(0);
    let again = job
        .replace("\"paths\"", &format!("\"lsm\": {{\"policy\": {}}}, \"paths\"", report["policy"]));
    assert_eq!(
        price("job.json", again).results()[0]["price"],
        price("job.json", job).results()[0]["price"]
    );
}
