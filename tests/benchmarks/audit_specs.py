"""Specs for the published files, by each file's name."""

from .plasmode_files import STUDIES

RESUMES = """
node sex: binary(female, male)
node race: binary(black, white)
node call: binary(0, 1)
sensitive race
advantaged race = white
outcome call (favourable = 1)
{sex, race} -> call
"""
BOSTON = """
missing all: {999999.4}
let loan_to_value = s6 / s50
node s13: binary(black = 3, white = 5)
node s7: binary(denied = 3, approved = *)
node {s45, s46, loan_to_value, s42, s43, uria}: continuous
node {s44, s53, s27a}: binary
sensitive s13
advantaged s13 = white
outcome s7 (favourable = approved)
set inputs = {s45, s46, loan_to_value, s42, s43, uria, s44, s53, s27a}
s13 -> inputs
{s13, inputs} -> s7
"""
BERKELEY = """
weight Freq (counts)
node Gender: binary(Female, Male)
node Dept: categorical
node Admit: binary(Rejected, Admitted)
sensitive Gender
advantaged Gender = Male
outcome Admit (favourable = Admitted)
Gender -> Dept
{Gender, Dept} -> Admit
"""
PAYROLL = """
dates month-first
let tenure = years("Date First Hired", "2016-12-31")
node Gender: binary(F, M)
node {tenure, "Current Annual Salary"}: continuous
node {Department, "Employee Position Title", "Assignment Category"}: categorical
sensitive Gender
advantaged Gender = M
outcome "Current Annual Salary" (favourable = high)
set job = {tenure, Department, "Employee Position Title", "Assignment Category"}
Gender -> job
{Gender, job} -> "Current Annual Salary"
"""
HMDA = """
where action_taken in {1, 2, 3, 8}
node action_taken: binary(denied = 3, approved = *)
node {derived_race, derived_sex, debt_to_income_ratio, loan_purpose, lien_status}: categorical
node {income, loan_amount, loan_to_value_ratio}: continuous
sensitive {derived_race, derived_sex}
advantaged derived_race = White, derived_sex = Male
outcome action_taken (favourable = approved)
set inputs = {debt_to_income_ratio, loan_purpose, lien_status, income, loan_amount, loan_to_value_ratio}
{derived_race, derived_sex} -> inputs
{derived_race, derived_sex, inputs} -> action_taken
"""
HOUSTON = STUDIES["houston.csv.gz"].spec(binary=False)
LOGIB = """
where "Statistical population" = 1
let age = "Age (date of birth, year of birth, age)"
let service = "Years of service (date of entry, year of entry, number of years of service)"
let requirements = "Level of requirements (relevant for module 1)"
let position = "Professional position (relevant for module 1)"
let monthly = "Employees paid monthly: Activity rate in %:" / 100
let hourly = "Employees paid hourly: number of paid hours during the reference month" * 12 / (52 * 40)
let wage = "Basic wage (according to activity rate)" + "13th monthly wage (generally 1/12 of basic wage)"
let pay = (wage + "Special payments (1/12 of annual total)") / (monthly + hourly)
node Gender: binary(F, M)
node {age, service, pay}: continuous
node {"Education and training", requirements, position}: categorical
sensitive Gender
advantaged Gender = M
outcome pay (gaps = percent)
Gender -> {service, "Education and training", requirements, position} -> pay
{Gender, age} -> pay
"""
CENSUS = """
node sex: binary(female, male)
node {age, family_size, children, education_level, english_level, hours_worked, weeks_worked, salary}: continuous
node {race, hispanic_origin, citizenship, nativity, economic_region, marital, occupation, industry}: categorical
sensitive sex
advantaged sex = male
outcome salary
set z = {age, race, hispanic_origin, citizenship, nativity, economic_region}
set w = {
  marital, family_size, children, education_level, english_level, hours_worked, weeks_worked, occupation, industry,
}
z -> sex
{z, sex} -> w
{z, sex, w} -> salary
"""
SPECS = {
    "resumes.csv": RESUMES,
    "boston_hmda.dta": BOSTON,
    "berkeley.csv": BERKELEY,
    "payroll.csv.gz": PAYROLL,
    "hmda_2024.csv.gz": HMDA,
    "houston.csv.gz": HOUSTON,
    "logib_example.xlsx": LOGIB,
}
